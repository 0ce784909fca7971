"""The Conic Benchmark Format: min cᵀx + c₀, with pieces of x and of A x + b in named domains."""
