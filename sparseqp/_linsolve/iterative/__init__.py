"""Krylov iterations on an incomplete factor, for systems whose complete one is too large."""
