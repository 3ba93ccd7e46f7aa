"""Diagrams, plots and documents made from results."""
