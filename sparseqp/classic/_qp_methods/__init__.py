"""Methods for quadratic programs alone."""
