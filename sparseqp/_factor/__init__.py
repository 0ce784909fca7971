"""Ordering, analysis and numeric factorization. Only this package imports scikit-sparse."""
