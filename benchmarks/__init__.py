"""The asv suites; docs/benchmarking.md says how to run them."""
