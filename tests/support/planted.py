"""Seeded problems built around their answer: a solution, a Farkas vector or a ray."""

from dataclasses import dataclass

import numpy as np

from sparseqp import Problem

# name: the keywords of `with_solution`
KINDS = {
    "definite": {},
    "semidefinite": {"rank": 0.4},
    "linear": {"rank": 0},
    "degenerate": {"degenerate": True},
    "dependent_rows": {"dependent": True},
    "degenerate_dependent_linear": {"rank": 0, "degenerate": True, "dependent": True},
    "reducible": {"reducible": True},
    "reducible_linear": {"rank": 0, "reducible": True, "dependent": True},
}


@dataclass(frozen=True)
class Planted:
    problem: Problem
    x: np.ndarray
    objective: float
    is_unique: bool


def sparse_rows(rng, rows, columns):
    """About four entries to a row, and at least two."""
    M = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 2 / columns)
    for row in M:
        row[rng.choice(columns, 2, replace=False)] = rng.uniform(0.5, 2, 2) * rng.choice([-1, 1], 2)
    return M


def limits_around(rng, values, signs):
    """Limits that hold at these values, tight on the side of each sign; a slack side is absent half of the time."""
    slack = np.where(rng.random((2, len(values))) < 0.5, np.inf, rng.uniform(0.5, 2, (2, len(values))))
    return np.where(signs < 0, values, values - slack[0]), np.where(signs > 0, values, values + slack[1])


def with_solution(seed, n=30, *, rank=1.0, degenerate=False, dependent=False, reducible=False):
    """`rank` is the share of P's. `degenerate` makes more limits tight than there are variables, some with
    no multiplier. `dependent` adds rows that combine others. `reducible` adds what presolve removes.
    """
    rng = np.random.default_rng(seed)
    A, G, F = sparse_rows(rng, n // 5, n), sparse_rows(rng, n, n), sparse_rows(rng, int(rank * n), n)
    if dependent:
        A = np.vstack([A, A[0], A[0] - 2 * A[-1]])
        G = np.vstack([G, G[0], 3 * G[1], A[0], G[2] + G[3]])
    if reducible:
        A = np.vstack([A, np.zeros(n), 2 * np.eye(n)[0]])
        G = np.vstack([G, np.zeros(n), -3 * np.eye(n)[1], np.eye(n)[1], -2 * G[0]])
        # Two empty columns, then two with one entry.
        A[:, -4:], G[:, -4:], F[:, -4:] = 0, 0, 0
        A[0, -4], G[4, -3] = 1.5, -2
    P = F.T @ F + (np.diag(rng.uniform(0.2, 1, n)) if rank == 1 else 0)
    x, y, tight = rng.normal(size=n), rng.normal(size=len(A)), 0.7 if degenerate else 0.25
    signs = rng.choice([-1, 0, 1], len(G) + n, p=[tight / 2, 1 - tight, tight / 2])
    w = signs * rng.uniform(0.5, 2, len(signs)) * (rng.random(len(signs)) < (0.6 if degenerate else 1))
    lower, upper = limits_around(rng, np.concatenate([G @ x, x]), signs)
    m = len(G)
    if reducible:
        lower[m + 2 : m + 4] = upper[m + 2 : m + 4] = x[2:4]
    q = -(P @ x + A.T @ y + G.T @ w[:m] + w[m:])
    problem = Problem(P, q, G, upper[:m], A, A @ x, lower[m:], upper[m:], h_lower=lower[:m], offset=1.5)
    return Planted(problem, x, x @ P @ x / 2 + q @ x + 1.5, is_unique=rank == 1)


def with_farkas_vector(seed, n=30, *, gap=1.0, **kind):
    """A solvable problem, plus one row that a positive sum of some of its limits misses by `gap`."""
    p, rng = with_solution(seed, n, **kind).problem, np.random.default_rng([seed, 1])
    G = p.G.toarray()
    C = np.vstack([p.A.toarray(), G, np.eye(n)])
    lower, upper = np.concatenate([p.b, p.h_lower, p.lb]), np.concatenate([p.b, p.h, p.ub])
    chosen = rng.choice(np.flatnonzero(np.isfinite(lower) | np.isfinite(upper)), 6, replace=False)
    is_upper = np.isfinite(upper[chosen])
    w = np.where(is_upper, 1, -1) * rng.uniform(0.5, 2, 6)
    most = w @ np.where(is_upper, upper[chosen], lower[chosen])
    return p.replace(
        G=np.vstack([G, w @ C[chosen]]), h=np.append(p.h, np.inf), h_lower=np.append(p.h_lower, most + gap)
    )


def with_ray(seed, n=30, *, rank=0.5, dependent=False):
    """A feasible problem whose objective falls along a direction of five variables."""
    rng = np.random.default_rng([seed, 2])
    ray, moving = np.zeros(n), rng.choice(n, 5, replace=False)
    ray[moving] = rng.choice([-1, 1], 5)

    def level(M):
        """Small whole numbers with M ray = 0, so that rounding does not bend the ray."""
        M = np.round(4 * M)
        M[:, moving[0]] -= M @ ray * ray[moving[0]]
        return M

    A, F = level(sparse_rows(rng, n // 5, n)), level(sparse_rows(rng, int(rank * n), n))
    G = np.vstack([np.round(4 * sparse_rows(rng, n // 2, n)), level(sparse_rows(rng, n // 2, n))])
    if dependent:
        A, G = np.vstack([A, A[0] + A[-1]]), np.vstack([G, 2 * G[0]])
    x, q, m = rng.normal(size=n), rng.normal(size=n), len(G)
    q -= (q @ ray + 1) * ray / 5
    lower, upper = limits_around(rng, np.concatenate([G @ x, x]), np.zeros(m + n))
    change = np.concatenate([G @ ray, ray])
    lower[change < 0], upper[change > 0] = -np.inf, np.inf
    return Problem(F.T @ F, q, G, upper[:m], A, A @ x, lower[m:], upper[m:], h_lower=lower[:m])


def in_units(problem, objective=1.0, columns=1.0, equalities=1.0, inequalities=1.0):
    """The same problem with its objective and rows multiplied, in variables x / columns."""
    p = problem
    d, e, g = (np.broadcast_to(s, len(v)) for s, v in ((columns, p.q), (equalities, p.b), (inequalities, p.h)))
    return Problem(
        objective * p.P.toarray() * np.outer(d, d),
        objective * p.q * d,
        g[:, None] * p.G.toarray() * d,
        g * p.h,
        e[:, None] * p.A.toarray() * d,
        e * p.b,
        p.lb / d,
        p.ub / d,
        h_lower=g * p.h_lower,
        offset=objective * p.offset,
    )
