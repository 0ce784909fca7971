"""Hot loops in Cython. Each has a plain NumPy twin in tests/kernels."""
