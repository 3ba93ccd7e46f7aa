"""Open solvers behind the method's protocol."""
