"""Cones of three rows that are not their own duals. Each is one `Shape`; the other modules serve them all."""
