"""Programs (P2) to (P7) of Zirngast et al. (2018) in GAMSPy, on the Yee–Grossmann superstructure.

`superstructure` holds the algebra, `programs` composes the six programs from it, and `backend`
serves them to the method. Importing this package does not import GAMSPy.
"""
