"""Kinds of ordinary models with cones, as CVXPY states them, and with quadratic constraints."""

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize_scalar

from sparseqp import Cones, Problem, QuadraticConstraint
from sparseqp.interfaces.cvxpy import SparseQP, to_problem

from .linear import Known


def by_clarabel(model):
    model.solve(solver="CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
    return model.value


def sum_of_squares(rng):
    """Least squares by its epigraph: ‖X w − y‖² ≤ t · 1, as the cone (t + 1, t − 1, 2 (X w − y))."""
    rows, n = rng.integers(8, 80), rng.integers(1, 7)
    X, y = rng.normal(size=(rows, n)), rng.normal(size=rows) * 10 ** rng.uniform(-2, 6)
    F = np.block([[np.zeros((2, n)), np.ones((2, 1))], [2 * X, np.zeros((rows, 1))]])
    residual = y - X @ np.linalg.lstsq(X, y, rcond=None)[0]
    return Known(Problem(None, np.eye(n + 1)[n], cones=Cones(F, np.r_[1, -1, -2 * y])), objective=residual @ residual)


def variance_limit(rng):
    """The best return on any budget is that on one dollar, times the budget."""
    n, budget = rng.integers(5, 60), 10.0 ** rng.integers(0, 10)
    loadings, mean = 0.1 + 0.05 * rng.normal(size=(n, 3)), rng.uniform(0, 0.2, n)
    covariance = loadings @ loadings.T / 2 + np.diag(rng.uniform(0.01, 0.09, n))
    risk, w = rng.uniform(1.02, 1.5) * covariance.mean() ** 0.5, cp.Variable(n)

    def model(budget):
        limits = [cp.sum(w) == budget, w >= 0, cp.quad_form(w, covariance) <= (risk * budget) ** 2]
        return cp.Problem(cp.Minimize(-mean @ w), limits)

    return Known(to_problem(model(budget)), objective=budget * by_clarabel(model(1)))


def power_loss(rng):
    """The location that is least in a sum of powers of distances."""
    power, points = rng.choice([1.5, 3, 4]), rng.normal(size=rng.integers(2, 20)) * 10 ** rng.uniform(-1, 3)
    x, span = cp.Variable(), (points.min(), points.max())
    least = minimize_scalar(lambda x: (abs(x - points) ** power).sum(), bounds=span, options={"xatol": 1e-12}).fun
    return Known(to_problem(cp.Problem(cp.Minimize(cp.sum(cp.abs(x - points) ** power)))), objective=least)


def inverse_cost(rng):
    """Minimise Σ c / x under a budget: x goes as √c, and the least is (Σ √c)² over the budget."""
    costs, budget = rng.uniform(0.1, 1, rng.integers(2, 30)) * 10 ** rng.uniform(0, 6), 10 ** rng.uniform(-4, 7)
    x = cp.Variable(len(costs))
    model = cp.Problem(cp.Minimize(costs @ cp.inv_pos(x)), [cp.sum(x) <= budget])
    return Known(to_problem(model), objective=np.sqrt(costs).sum() ** 2 / budget, scale=0.01)


def flight(rng, seconds, reach):
    """From rest to rest over a distance, with a limit on thrust, a cost on fuel, and a corridor or a glide cone."""
    steps, goal = int(rng.choice([15, 30, 60])), rng.normal(size=3)
    goal, dt = reach * goal / np.linalg.norm(goal), seconds / steps
    p, v, u = cp.Variable((steps + 1, 3)), cp.Variable((steps + 1, 3)), cp.Variable((steps, 3))
    limits = [p[0] == goal, v[0] == 0, p[steps] == 0, v[steps] == 0, cp.norm(u, axis=1) <= 10]
    limits += [v[1:] == v[:-1] + dt * u, p[1:] == p[:-1] + dt / 2 * (v[1:] + v[:-1])]
    if rng.random() < 0.5:
        limits.append(cp.norm(p - np.linspace(goal, 0 * goal, steps + 1), axis=1) <= rng.uniform(0.2, 0.5) * reach)
    else:
        limits.append(cp.norm(p[:steps], axis=1) <= rng.uniform(1.1, 3) * (p[:steps] @ goal) / reach)
    return cp.Problem(cp.Minimize(dt * cp.sum(cp.norm(u, axis=1))), limits)


def flight_in_too_little_time(rng):
    """At a thrust of 10, no flight over d takes less than 2 √(d / 10)."""
    reach = 10 ** rng.uniform(0, 4)
    return Known(to_problem(flight(rng, rng.uniform(0.3, 0.95) * 2 * (reach / 10) ** 0.5, reach)), "primal_infeasible")


def top_of_a_frontier(rng):
    """A floor on the return that only the best portfolio under a limit on tracking error meets."""
    days, n = rng.integers(40, 120), rng.integers(5, 30)
    returns, w = 0.01 * (rng.normal(size=(days, n)) + rng.normal(size=(days, 1))) + 5e-4, cp.Variable(n)
    active = returns - returns.mean(axis=1, keepdims=True)
    limits = [cp.sum(w) == 1, w >= 0, cp.norm(active @ w) <= rng.uniform(0.002, 0.005) * days**0.5]
    best = cp.Problem(cp.Maximize(returns.mean(axis=0) @ w), limits)
    floor = returns.mean(axis=0) @ w >= best.solve(solver=SparseQP(), threads=1)  # to the last digit, as a loop would
    by_clarabel(best)
    worst_loss = max(-returns @ w.value)
    model = cp.Problem(cp.Minimize(cp.max(-returns @ w)), [*limits, floor])
    return Known(to_problem(model), objective=worst_loss, tolerance=1e-2)


def root_of_zero(rng):
    """The fastest move from rest to rest, in squared speeds, which are 0 at the ends. It takes 2 √(length / rate)."""
    steps, length, rate = 2 * rng.integers(3, 50), 10 ** rng.uniform(-1, 2), 10 ** rng.uniform(-1, 1)
    speed = cp.sqrt(squares := cp.Variable(steps + 1))
    time = 2 * length / steps * cp.sum(cp.inv_pos(speed[1:] + speed[:-1]))
    limits = [squares[0] == 0, squares[steps] == 0, cp.abs(cp.diff(squares)) <= 2 * rate * length / steps]
    return Known(
        to_problem(cp.Problem(cp.Minimize(time), limits)), objective=2 * (length / rate) ** 0.5, tolerance=1e-4
    )


def rounded_covariance(rng):
    """A covariance of low rank, printed to six digits and so slightly indefinite, in a quadratic constraint."""
    n = rng.integers(6, 40)
    loadings, mean, w = rng.normal(size=(n, rng.integers(2, n))), rng.uniform(0, 0.2, n), cp.Variable(n)
    covariance = np.char.mod("%.5e", loadings @ loadings.T).astype(float)
    limit = 0.5 * np.mean(loadings**2) * loadings.shape[1] / n + np.sum(loadings.mean(axis=0) ** 2)
    least = by_clarabel(
        cp.Problem(cp.Minimize(-mean @ w), [cp.sum(w) == 1, w >= 0, cp.norm(w @ loadings) <= limit**0.5])
    )
    risk = QuadraticConstraint(2 * covariance, None, limit)
    return Known(Problem(None, -mean, A=np.ones(n), b=1, lb=0, quadratic_constraints=[risk]), "optimal", least, 1e-4)


def ball_of_no_radius(rng):
    """‖x‖² ≤ 0 on some of the variables, and a nearest point on the rest."""
    n = rng.integers(2, 20)
    is_pinned, point = np.arange(n) < rng.integers(1, n + 1), rng.normal(size=n) * 10 ** rng.uniform(-2, 3)
    ball = QuadraticConstraint(np.diag(is_pinned * rng.uniform(1, 3, n)), None, 0)
    problem = Problem(np.eye(n), -point, quadratic_constraints=[ball])
    return Known(problem, objective=-np.sum(point[~is_pinned] ** 2) / 2, tolerance=1e-4, scale=max(point @ point, 1))


KINDS = [
    sum_of_squares,
    variance_limit,
    power_loss,
    inverse_cost,
    flight_in_too_little_time,
    top_of_a_frontier,
    root_of_zero,
    rounded_covariance,
    ball_of_no_radius,
]
