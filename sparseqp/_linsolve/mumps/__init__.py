"""MUMPS's multifrontal L D Lᵀ, over MPI and out of core. Only `solver` is imported before it is asked for."""
