"""The optimality conditions and the two certificates, in dense arithmetic."""

import itertools
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog

import sparseqp

# A hundred times the solver's default, so that these checks need not copy its scales.
TOLERANCE = 1e-6


def norm(*vectors):
    return max(np.abs(vector).max(initial=0.0) for vector in vectors)


def stacked(problem):
    """Equalities, inequalities and bounds as lower ≤ C x ≤ upper."""
    p = problem
    C = np.vstack([p.A.toarray(), p.G.toarray(), np.eye(len(p.q))])
    return C, np.concatenate([p.b, p.h_lower, p.lb]), np.concatenate([p.b, p.h, p.ub])


def multipliers(result):
    return np.concatenate([result.y, result.z, result.z_box])


def objective_at(problem, x):
    return x @ (problem.P @ x) / 2 + problem.q @ x + problem.offset


def support(w, lower, upper):
    """The sum of multiplier times limit; infinite if one leans on no limit."""
    return w[w > 0] @ upper[w > 0] + w[w < 0] @ lower[w < 0]


def residuals(problem, result):
    """The primal residual, the dual residual and the gap."""
    (C, lower, upper), x, w = stacked(problem), result.x, multipliers(result)
    Px = problem.P @ x
    primal = norm(C @ x - np.clip(C @ x, lower, upper))
    return primal, norm(Px + problem.q + C.T @ w), abs(x @ Px + problem.q @ x + support(w, lower, upper))


def assert_optimal(problem, result, tolerance=TOLERANCE):
    assert result.status == "optimal"
    (C, _, _), x, w = stacked(problem), result.x, multipliers(result)
    Px = problem.P @ x
    primal, dual, gap = residuals(problem, result)
    assert primal <= tolerance * (1 + norm(C @ x))
    assert dual <= tolerance * (1 + norm(Px, problem.q, C.T @ w))
    assert gap <= tolerance * (1 + max(abs(x @ Px), abs(problem.q @ x)))
    value = objective_at(problem, x)
    assert abs(result.objective - (-value if problem.negated else value)) <= tolerance * (1 + abs(value))


def assert_farkas(problem, result, tolerance=TOLERANCE):
    assert result.status == "primal_infeasible"
    (C, lower, upper), w = stacked(problem), multipliers(result)
    gain = -support(w, lower, upper)
    assert gain > 0
    assert norm(C.T @ w) <= tolerance * gain


def assert_ray(problem, result, tolerance=TOLERANCE):
    assert result.status == "dual_infeasible"
    (C, lower, upper), x = stacked(problem), result.x
    gain, change = -problem.q @ x, C @ x
    assert gain > 0
    blocked = np.concatenate([np.maximum(change, 0)[np.isfinite(upper)], np.minimum(change, 0)[np.isfinite(lower)]])
    assert norm(problem.P @ x, blocked) <= tolerance * gain


def assert_verdict(problem, result):
    """Whichever of the three verdicts the result gives is borne out."""
    checks = {"optimal": assert_optimal, "primal_infeasible": assert_farkas, "dual_infeasible": assert_ray}
    assert result.status in checks
    checks[result.status](problem, result)


def assert_same_bits(first: sparseqp.Result, second: sparseqp.Result):
    assert (first.status, first.iterations) == (second.status, second.iterations)
    for name in ("x", "y", "z", "z_box"):
        assert getattr(first, name).tobytes() == getattr(second, name).tobytes(), name


def can_hold(problem, conflict):
    """Whether HiGHS finds a point within these limits of an explanation."""
    return least_within(problem, conflict, np.zeros(len(problem.q))) < np.inf


def least_within(problem, conflict, cost):
    """HiGHS's minimum of a linear cost within these limits. Equalities are held on both sides."""
    blocks = {"equality": problem.A.tocsr(), "inequality": problem.G.tocsr()}
    n = len(problem.q)
    bounds, rows, limits = np.tile([-np.inf, np.inf], (n, 1)), [np.zeros(n)], [0.0]
    for limit in conflict:
        is_upper = limit.side == "upper"
        if limit.kind == "bound":
            bounds[limit.index, int(is_upper)] = (problem.ub if is_upper else problem.lb)[limit.index]
            continue
        value = (problem.b if limit.kind == "equality" else problem.h if is_upper else problem.h_lower)[limit.index]
        for sign in (1, -1) if limit.kind == "equality" else (1 if is_upper else -1,):
            rows.append(sign * blocks[limit.kind][[limit.index]].toarray()[0])
            limits.append(sign * value)
    # On an ill-conditioned set, one of its methods may reach no verdict.
    for method, presolve in itertools.product(("highs-ds", "highs-ipm"), (True, False)):
        outcome = linprog(cost, rows, limits, bounds=bounds, method=method, options={"presolve": presolve})
        if outcome.status in (0, 2):
            return np.inf if outcome.status else outcome.fun
    raise AssertionError(outcome.message)


def is_exact_conflict(problem, of_rows, conflict):
    """Whether these multipliers of rows, in rational arithmetic, prove that these limits cannot all hold.

    Their rounding can lean on a bound that is not named. The one that the named limits imply, less 1, stands in for it.
    """
    (C, lower, upper), total = stacked(problem), 0
    w = np.array([Fraction(value) for value in of_rows])
    w = np.concatenate([w, -w @ np.vectorize(Fraction, otypes=[object])(C[: len(w)])])
    first = {"equality": 0, "inequality": len(problem.b), "bound": len(of_rows)}
    named = {(first[limit.kind] + limit.index, limit.side == "upper") for limit in conflict}
    for i in np.flatnonzero(w):
        if (i, w[i] > 0) in named:
            total += w[i] * Fraction((upper if w[i] > 0 else lower)[i])
        elif i >= len(of_rows) and abs(w[i]) < 1e-14 * (np.abs(of_rows) @ np.abs(C[: len(of_rows), i - len(of_rows)])):
            least = least_within(problem, conflict, C[i] * (-1 if w[i] > 0 else 1))
            if least == np.inf:  # with a cost, HiGHS sees the conflict after all
                return True
            total -= abs(w[i]) * Fraction(least - 1)
        else:
            return False
    return total < 0
