"""Linear solvers for quasi-definite matrices, each behind the contract of `protocol`, and their shared analysis."""
