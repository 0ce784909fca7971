"""Solve a generated portfolio of 100,000 assets, and check the answer on the original data."""

import sparseqp
from sparseqp import generators

problem = generators.portfolio(100_100)
result = sparseqp.solve(problem, verbose=True)

assert sparseqp.certify(problem, result)
print(f"certified: objective {result.objective:.8g}, with {(result.z_box != 0).sum():,} bounds active")
