"""(P2) to (P7) in GAMSPy."""
