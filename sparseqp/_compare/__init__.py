"""Runs sparseqp beside other solvers, checks every answer, and reports the times."""
