"""The asv benchmarks that stand for the rest: a name in benchmarks/, then its parameters."""

# Sizes at which a solve is short enough for ten pairs or so, and long enough for the kernels to count.
SIZES = {
    **dict.fromkeys(("aug2d", "liswet", "boyd", "portfolio", "lasso", "svm", "control"), 10_000),
    **dict.fromkeys(("cont2d", "cont3d", "aug3d", "degenerate", "fem2d", "multiperiod"), 4_000),
    **dict.fromkeys(("cvxqp", "shortfall"), 1_500),
}
CASES = [
    *(("families.Solve.time_solve", family, size) for family, size in SIZES.items()),
    ("cones.Solve.time_solve", "risk_limit", 10_000),
    ("cones.Solve.time_solve", "denoise", 10_000),
    ("factorization.Kernels.time_factor", "cont3d", 10_000, "blocked"),
    ("loops.SmallControl.time_cold_solve",),
    ("loops.VectorUpdates.time_loop", "standard"),
    ("loops.VectorUpdates.time_loop", "two_sided"),
    ("loops.Dense.time_solve_from_arrays",),
    ("models.TallTable.time_nonnegative_least_squares",),
]


def label(case):
    name, *parameters = case
    return f"{name.partition('.')[2]}({', '.join(map(str, parameters))})"
