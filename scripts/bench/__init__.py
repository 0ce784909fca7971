"""`make bench`; docs/benchmarking.md states its method."""
