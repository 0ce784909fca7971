"""Problems with known answers, and a check of an answer that uses none of the solver's code."""

import numpy as np
import scipy.sparse as sp
from scipy.special import xlogy

from sparseqp import Problem, QuadraticConstraint
from sparseqp.classic import SmoothProblem


def planted(seed, n=12, equalities=3, inequalities=8, rank=None, bounds=True):
    """A QP built around its KKT conditions, with its x and optimal value."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(n if rank is None else rank, n))
    P = root.T @ root + (np.eye(n) if rank is None else 0)
    x, A, G = rng.normal(size=n), rng.normal(size=(equalities, n)), rng.normal(size=(inequalities, n))
    z = rng.choice([-1, 0, 0, 1], inequalities) * rng.uniform(0.5, 2, inequalities)
    z_box = rng.choice([-1, 0, 0, 0, 0, 1], n) * rng.uniform(0.5, 2, n) * bounds
    q = -(P @ x + A.T @ rng.normal(size=equalities) + G.T @ z + z_box)
    box = (x - (z_box >= 0), x + (z_box <= 0)) if bounds else (None, None)
    problem = Problem(P, q, G, G @ x + (z <= 0), A, A @ x, *box, h_lower=G @ x - (z >= 0))
    return problem, x, x @ P @ x / 2 + q @ x


def banded_qcqp(n, count, seed):
    """Sparse, with bounds and equalities, and feasible only far from the origin."""
    rng = np.random.default_rng(seed)
    inside, constraints = 3 * rng.normal(size=n), []
    for _ in range(count):
        is_used = rng.random(n) < 0.3
        root = sp.diags_array([rng.normal(size=n) * is_used, rng.normal(size=n - 1) * is_used[1:]], offsets=[0, 1])
        P, q = root.T @ root, rng.normal(size=n) * is_used
        constraints.append(QuadraticConstraint(P, q, inside @ P @ inside / 2 + q @ inside + 0.05 * n * rng.random()))
    A = sp.diags_array([2 + rng.random(n // 10), rng.normal(size=n // 10)], offsets=[0, 3], shape=(n // 10, n))
    P, q = sp.diags_array(rng.random(n)), rng.normal(size=n)
    return Problem(P, q, A=A, b=A @ inside, lb=inside - 1, ub=inside + 2, quadratic_constraints=constraints)


def entropy(n, **constraints):
    """Minimise Σ x log x on Σ x = 1, from a start that is not on it."""
    return SmoothProblem(
        lambda x: xlogy(x, x).sum(),
        lambda x: np.log(x) + 1,
        lambda x: sp.diags_array(1 / x),
        x0=np.arange(1.0, n + 1),
        A=np.ones((1, n)),
        b=[1.0],
        **constraints,
    )


def assert_kkt(problem, result, tolerance=1e-6):
    p, r = problem, result
    assert r.status == "optimal", r
    stationarity = p.P @ r.x + p.q + p.A.T @ r.y + p.G.T @ r.z + r.z_box
    size = 1 + abs(r.objective)
    for row, multiplier in zip(p.quadratic_constraints, r.z_quadratic, strict=True):
        slack = row.upper - r.x @ row.P @ r.x / 2 - row.q @ r.x
        assert multiplier >= -tolerance
        assert slack >= -tolerance * (1 + abs(row.upper))
        assert multiplier * slack <= tolerance * size
        stationarity += multiplier * (row.P @ r.x + row.q)
    assert np.abs(stationarity).max() <= tolerance * (1 + np.abs(p.q).max())
    np.testing.assert_allclose(p.A @ r.x, p.b, atol=tolerance, rtol=tolerance)
    for values, w, lower, upper in ((p.G @ r.x, r.z, p.h_lower, p.h), (r.x, r.z_box, p.lb, p.ub)):
        assert (values >= lower - tolerance).all()
        assert (values <= upper + tolerance).all()
        slack = np.minimum(np.where(w > 0, upper - values, values - lower), size)
        assert (np.abs(w) * slack <= tolerance * size).all()
