"""The price of an adjoint beside that of the solve."""

import time

import numpy as np

import sparseqp
from sparseqp.generators import FAMILIES

from ._common import SMALL, require_optimal

SIZE = 100 if SMALL else 10_000
REPEATS = 3
# The step of the finite difference that checks the gradient, relative to q, and the agreement asked of it.
STEP, AGREEMENT = 1e-5, 1e-2


class Adjoint:
    params = (["portfolio", "control", "aug2d"],)
    param_names = ("family",)

    def track_time_over_solve(self, family):
        """Every adjoint is the first after its solve, so it pays for any factorization that it needs."""
        problem = FAMILIES[family](SIZE)
        dx = np.random.default_rng(0).standard_normal(len(problem.q))
        solves, adjoints = [], []
        for _ in range(REPEATS):
            solver = sparseqp.Solver(problem)
            start = time.perf_counter()
            result = solver.solve()
            middle = time.perf_counter()
            gradient = solver.adjoint(dx)
            adjoints.append(time.perf_counter() - middle)
            solves.append(middle - start)
        require_optimal(problem, result)
        _require_slope(problem, dx, gradient.q)
        return min(adjoints) / min(solves)

    track_time_over_solve.unit = "ratio"


def _require_slope(problem, dx, gradient):
    """Compares the gradient of dxᵀx in q with a central difference along dx."""
    dq = STEP * dx
    ahead, behind = (sparseqp.solve(problem.replace(q=problem.q + sign * dq)).x for sign in (1, -1))
    np.testing.assert_allclose(gradient @ dq, dx @ (ahead - behind) / 2, rtol=AGREEMENT)
