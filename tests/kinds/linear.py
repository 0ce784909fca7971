"""Kinds of ordinary LPs and QPs on which verdicts are easily wrong or slow. Each knows its answer by other means."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparseqp import Problem


class Known(NamedTuple):
    problem: Problem
    status: str = "optimal"
    objective: float | None = None
    tolerance: float = 1e-6  # relative, on the objective
    scale: float = 0.0  # that the tolerance is relative to, if larger than the objective


def decimals(rng, *shape, density=1.0):
    """One-digit data, whose sums cancel exactly on paper and only nearly in doubles."""
    return rng.choice(np.r_[-9:0, 1:10], shape) / 10 * (rng.random(shape) < density)


def stand_in_bounds(rng, n):
    """Large numbers written for "no bound", on about half of the variables."""
    return np.where(rng.random(n) < 0.6, 10.0 ** rng.integers(7, 13), np.inf)


def conflict_beside_far_bounds(rng):
    """An inequality asks a sum of the equalities for a little less than they give."""
    n = rng.integers(2, 12)
    A, x, far = decimals(rng, min(rng.geometric(0.5), n - 1), n), rng.normal(size=n), stand_in_bounds(rng, n)
    row, miss = rng.choice([-1, 1], len(A)) @ np.round(10 * A) / 10, 10 ** rng.uniform(-3, -1)
    q = decimals(rng, len(A)) @ A if rng.random() < 0.5 else decimals(rng, n) * (far < np.inf) * (rng.random(n) < 0.7)
    return Known(Problem(None, q, row, row @ x - miss, A, A @ x, -far, far), "primal_infeasible")


def cost_in_the_row_space(rng):
    """Every feasible point is optimal, and eliminating variables leaves costs of rounding size."""
    n = rng.integers(2, 10)
    A, x = decimals(rng, rng.integers(1, n), n, density=rng.choice([0.4, 1])), decimals(rng, n) * 10
    q, far = np.round(decimals(rng, len(A)) @ A, 2), stand_in_bounds(rng, n) * rng.choice([1, np.inf])
    return Known(Problem(None, q, A=A, b=np.round(A @ x, 2), lb=-far, ub=far), objective=q @ x, scale=1.0)


def few_feasible_points(rng):
    """Small LPs around a vertex with many zeros, which presolve all but solves."""
    n = rng.integers(3, 8)
    A, G = decimals(rng, rng.integers(1, n + 1), n, density=0.5), decimals(rng, rng.integers(0, 3), n, density=0.7)
    x, is_bounded = abs(decimals(rng, n, density=0.4)), rng.random(n) < 0.75
    z, z_box = abs(decimals(rng, len(G))), abs(decimals(rng, n, density=0.7)) * is_bounded
    q, ub = np.round(z_box - decimals(rng, len(A)) @ A - z @ G, 2), np.where(rng.random(n) < 0.2, x, np.inf)
    problem = Problem(None, q, G, np.round(G @ x, 2), A, np.round(A @ x, 2), np.where(is_bounded, x, -np.inf), ub)
    return Known(problem, objective=q @ x, scale=1.0)


def nearly_singular_definite(rng):
    """Some eigenvalues are 1e-8 to 3e-10 of the others, and nothing else holds x back."""
    n = rng.integers(2, 30)
    Q, least = np.linalg.qr(rng.normal(size=(n, n)))[0], 10 ** rng.uniform(-9.5, -8)
    values = np.where(np.arange(n) < rng.integers(1, n), least, 1.0) * rng.uniform(1, 3, n) * 10 ** rng.uniform(-3, 3)
    P, q = (Q * values) @ Q.T, rng.normal(size=n) * 10 ** rng.uniform(-3, 3)
    x = -Q @ (Q.T @ q / values)
    lb = np.where((x > 0) & (rng.random(n) < rng.choice([0, 0.5])), 0.0, -np.inf)
    return Known(Problem((P + P.T) / 2, q, lb=lb), objective=q @ x / 2, tolerance=max(1e-6, 1e-14 / least))


def markov_decision(rng):
    """The LP of a discounted decision process, against policy iteration."""
    n, actions, discount = rng.integers(3, rng.choice([12, 60])), rng.integers(2, 5), 1 - 10.0 ** -rng.integers(3, 7)
    moves = rng.random((actions * n, n)) ** rng.choice([1, 8, 8, 30])
    G = discount * moves / moves.sum(axis=1, keepdims=True) - np.tile(np.eye(n), (actions, 1))
    reward, value = rng.random(actions * n) * 10 ** rng.uniform(-2, 3), np.zeros(n)
    for _ in range(40):
        rows = (G @ value + reward).reshape(actions, n).argmax(axis=0) * n + np.arange(n)
        value = np.linalg.solve(-G[rows], reward[rows])
    return Known(Problem(None, np.ones(n), G, -reward), objective=value.sum())


def integrator_chain(rng):
    """A smoother or a tracking controller on two to four integrators, finely sampled, against a sparse LU."""
    order, steps, dt = rng.integers(2, 5), int(rng.choice([200, 1000, 3000])), 10.0 ** -rng.uniform(1.5, 3.5)
    series = np.cumprod(np.r_[1, dt / np.arange(1, order + 1)])
    A, B = sum(series[k] * np.eye(order, k=k) for k in range(order)), series[:0:-1, None]
    shift = sp.kron(sp.eye(steps - 1, steps, k=1), np.eye(order)) - sp.kron(sp.eye(steps - 1, steps), A)
    E = sp.hstack([shift, -sp.kron(sp.eye(steps - 1), B)], format="csc")
    if rng.random() < 0.5:  # a controller, which starts from rest
        E = sp.vstack([sp.eye(order, E.shape[1]), E], format="csc")
    weight, unit = 10 ** rng.uniform(0, 3), np.eye(order)[0]
    target = np.sin(np.linspace(0, rng.uniform(2, 10), steps)) + 0.1 * rng.normal(size=steps)
    P = sp.diags(np.r_[np.tile(weight * unit, steps), np.full(steps - 1, dt)], format="csc")
    q, b = np.r_[np.kron(-weight * target, unit), np.zeros(steps - 1)], np.zeros(E.shape[0])
    K, rhs = sp.bmat([[P, E.T], [E, None]], format="csc"), np.r_[-q, b]
    solution = (factor := splu(K)).solve(rhs)
    for _ in range(3):
        solution += factor.solve(rhs - K @ solution)
    x = solution[: len(q)]
    reach = np.r_[np.full(order * steps, np.inf), np.full(steps - 1, 2 * abs(x[order * steps :]).max())]
    reach *= rng.choice([1, np.inf])  # limits on the input that do not bind, or none
    return Known(Problem(P, q, A=E, b=b, lb=-reach, ub=reach), objective=q @ x / 2, scale=weight * steps)


KINDS = [
    conflict_beside_far_bounds,
    cost_in_the_row_space,
    few_feasible_points,
    nearly_singular_definite,
    markov_decision,
    integrator_chain,
]
