"""Problems with a known unique solution, made hard for a stopping test without changing that solution."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from sparseqp import Problem

from .planted import in_units, sparse_rows, with_solution


class Case(NamedTuple):
    problem: Problem
    x: np.ndarray
    scale: np.ndarray  # of each variable's own part

    def error(self, x):
        return np.abs((x - self.x) / self.scale).max()


def curved(seed, n=25):
    planted = with_solution(seed, n)
    return Case(planted.problem, planted.x, np.ones(n))


def linear(seed, n=25):
    """A sharp vertex: n well-conditioned rows and bounds hold with positive multipliers, and the rest are slack."""
    rng, m = np.random.default_rng([seed, 4]), 2 * n // 3
    tight = sparse_rows(rng, m, n) / 2
    tight[np.arange(m), np.arange(m)] = 1 + np.abs(tight).sum(axis=1)
    A, G = tight[: m // 3], np.vstack([tight[m // 3 :], sparse_rows(rng, n // 2, n)])
    x, is_row_tight, is_bound_tight = rng.normal(size=n), np.arange(len(G)) < m - len(A), np.arange(n) >= m
    rows, bounds = rng.uniform(0.5, 2, len(G)), rng.uniform(0.5, 2, n)
    q = bounds * is_bound_tight - G.T @ (rows * is_row_tight) - A.T @ rng.normal(size=len(A))
    problem = Problem(None, q, G, G @ x + rows * ~is_row_tight, A, A @ x, x - bounds * ~is_bound_tight)
    return Case(problem, x, np.ones(n))


def resized(case, size=1.0, price=1.0):
    """With x times `size` and the multipliers times `price`; the rows keep their entries."""
    return Case(in_units(case.problem, size * price, 1 / size, size, size), size * case.x, size * case.scale)


def shifted(case, distance, seed=0):
    p, move = case.problem, distance * case.scale * np.random.default_rng([seed, 5]).uniform(0.5, 1, len(case.x))
    Gd = p.G @ move
    limits = {"b": p.b + p.A @ move, "h": p.h + Gd, "h_lower": p.h_lower + Gd, "lb": p.lb + move, "ub": p.ub + move}
    return Case(p.replace(q=p.q - p.P @ move, **limits), case.x + move, case.scale)


def with_rows(case, G, h_lower, h):
    p = case.problem
    wider = p.replace(G=np.vstack([p.G.toarray(), G]), h=np.append(p.h, h), h_lower=np.append(p.h_lower, h_lower))
    return case._replace(problem=wider)


def joined(first, second):
    """Side by side, with one slack row across both."""
    a, b = first.problem, second.problem
    data = {name: block_diag(getattr(a, name).toarray(), getattr(b, name).toarray()) for name in "PGA"}
    data |= {name: np.append(getattr(a, name), getattr(b, name)) for name in ("q", "h", "h_lower", "b", "lb", "ub")}
    both = Case(Problem(**data), np.append(first.x, second.x), np.append(first.scale, second.scale))
    return with_rows(both, np.ones(len(both.x)), -np.inf, both.x.sum() + 10 * both.scale.max())


def softened(case, penalty):
    """Each inequality may be broken, either way, at a price too high to be paid."""
    p, m = case.problem, len(case.problem.h)
    problem = Problem(
        block_diag(p.P.toarray(), np.zeros((2 * m, 2 * m))),
        np.append(p.q, np.full(2 * m, penalty)),
        np.hstack([p.G.toarray(), -np.eye(m), np.eye(m)]),
        p.h,
        np.hstack([p.A.toarray(), np.zeros((len(p.b), 2 * m))]),
        p.b,
        np.append(p.lb, np.zeros(2 * m)),
        np.append(p.ub, np.full(2 * m, np.inf)),
        h_lower=p.h_lower,
    )
    return Case(problem, np.append(case.x, np.zeros(2 * m)), np.append(case.scale, np.ones(2 * m)))


def with_loose_limits(case, limit):
    """Every absent limit becomes a finite one that never binds."""
    p = case.problem
    limits = {name: np.clip(getattr(p, name), -limit, limit) for name in ("lb", "ub", "h_lower", "h")}
    return case._replace(problem=p.replace(**limits))


def with_noise(case, level, seed=0):
    """Slack rows whose entries are what rounding leaves of zeros, and such entries in the other inequalities."""
    p, rng, n = case.problem, np.random.default_rng([seed, 6]), len(case.x)

    def noise(rows):
        return level * rng.normal(size=(rows, n)) * 10 ** rng.uniform(-25, 0, (rows, n))

    case = case._replace(problem=p.replace(G=p.G.toarray() + noise(len(p.h))))
    return with_rows(case, noise(n), np.full(n, -0.2), np.full(n, np.inf))


def with_conflict(case, gap):
    """One more row, which two limits among the first few rows or variables miss by `gap`. Returns the problem."""
    p = case.problem
    i, j = np.flatnonzero(np.isfinite(p.h))[0], np.flatnonzero(np.isfinite(p.lb))[0]
    row = p.G[[i]].toarray()[0] - np.eye(len(p.q))[j]
    return with_rows(case, row, p.h[i] - p.lb[j] + gap, np.inf).problem
