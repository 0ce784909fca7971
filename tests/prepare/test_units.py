"""The answer depends neither on units nor on order."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparseqp import Problem, certify, solve
from tests.support.checks import norm, objective_at, stacked
from tests.support.planted import KINDS, in_units, with_farkas_vector, with_ray, with_solution

seeds, kinds = st.integers(0, 10_000), st.sampled_from(sorted(KINDS))
objective_factors = st.sampled_from([1e-10, 1e-5, 1e5, 1e10])


def factors(problem, seed):
    """From 1e-4 to 1e4, for the columns, the equalities and the inequalities."""
    rng = np.random.default_rng([seed, 3])
    return [10 ** rng.uniform(-4, 4, len(part)) for part in (problem.q, problem.b, problem.h)]


def assert_solves(planted, result, x, kind):
    """Judged in the plain units, where an absolute tolerance hides nothing."""
    assert result.status == "optimal"
    C, lower, upper = stacked(planted.problem)
    assert norm(C @ x - np.clip(C @ x, lower, upper)) <= 1e-5
    assert objective_at(planted.problem, x) == pytest.approx(planted.objective, rel=1e-5, abs=1e-5)
    if planted.is_unique:
        # Without strict complementarity, a gap of ε leaves x uncertain by √ε.
        assert x == pytest.approx(planted.x, abs=2e-3 if kind == "degenerate" else 1e-4)


@given(seeds, kinds, objective_factors)
def test_scaling_the_objective(seed, kind, factor):
    planted = with_solution(seed, **KINDS[kind])
    result = solve(in_units(planted.problem, objective=factor))
    assert_solves(planted, result, result.x, kind)
    assert result.objective / factor == pytest.approx(planted.objective, rel=1e-5, abs=1e-5)


@given(seeds, kinds, st.sampled_from([1e-10, 1.0, 1.0, 1e10]))
def test_scaling_rows_and_columns(seed, kind, objective):
    planted = with_solution(seed, **KINDS[kind])
    columns, *rows = factors(planted.problem, seed)
    result = solve(in_units(planted.problem, objective, columns, *rows))
    assert_solves(planted, result, result.x * columns, kind)


@given(seeds, kinds)
def test_permuting_rows_and_columns(seed, kind):
    planted, rng = with_solution(seed, **KINDS[kind]), np.random.default_rng(seed)
    p = planted.problem
    j, e, i = (rng.permutation(len(part)) for part in (p.q, p.b, p.h))
    P, G, A = p.P[j][:, j], p.G[i][:, j], p.A[e][:, j]
    result = solve(Problem(P, p.q[j], G, p.h[i], A, p.b[e], p.lb[j], p.ub[j], h_lower=p.h_lower[i]))
    assert_solves(planted, result, result.x[np.argsort(j)], kind)


@given(seeds, kinds, st.sampled_from([1e-10, 1.0, 1e10]))
def test_infeasible_in_any_units(seed, kind, objective):
    plain = with_farkas_vector(seed, **KINDS[kind])
    problem = in_units(plain, objective, *factors(plain, seed))
    result = solve(problem)
    assert result.status == "primal_infeasible"
    assert certify(problem, result)


@given(seeds, st.sampled_from([0, 0.5]), st.sampled_from([1e-10, 1.0, 1e10]))
def test_unbounded_in_any_units(seed, rank, objective):
    plain = with_ray(seed, rank=rank)
    problem = in_units(plain, objective, *factors(plain, seed))
    result = solve(problem)
    assert result.status == "dual_infeasible"
    assert certify(problem, result)
