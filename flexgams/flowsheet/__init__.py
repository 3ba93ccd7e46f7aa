"""Flexible design of any Pyomo model. Only `api` and `results` import without the solvers."""
