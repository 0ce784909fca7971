"""x is right in every part of a problem, wherever the origin lies and whatever else the problem holds."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import example, given
from hypothesis import strategies as st

import sparseqp
from sparseqp import NonConvexError, Problem, certify, solve, solve_qp
from tests.support import uneven
from tests.support.checks import assert_farkas, residuals

seeds, bases = st.integers(0, 10_000), st.sampled_from([uneven.curved, uneven.linear])


def assert_right(case):
    result = solve(case.problem)
    assert result.status == "optimal"
    assert case.error(result.x) <= 1e-5
    assert certify(case.problem, result)


@given(seeds, bases, st.sampled_from([1e3, 1e5, 1e6]), st.sampled_from([(1, 1), (1e-5, 1e-5), (1, 1e-9), (1e5, 1e5)]))
def test_a_far_origin_in_any_units(seed, base, distance, units):
    assert_right(uneven.resized(uneven.shifted(base(seed), distance, seed), *units))


@given(seeds, bases, bases, st.sampled_from([(1e6, 1e6), (1e9, 1), (1, 1e9), (1e6, 1e-3), (1, 1e-6), (1e-5, 1e-5)]))
def test_parts_of_unlike_size(seed, first, second, units):
    assert_right(uneven.joined(first(seed), uneven.resized(second(seed + 1), *units)))


@given(seeds, bases, st.sampled_from([1e4, 1e8, 1e10, 1e12]))
def test_a_penalty_that_is_never_paid(seed, base, penalty):
    assert_right(uneven.softened(base(seed), penalty))


@given(seeds, bases, st.sampled_from([1e9, 1e15, 1e17, 1e19]))
def test_limits_that_never_bind(seed, base, limit):
    assert_right(uneven.with_loose_limits(base(seed), limit))


@given(seeds, bases, st.sampled_from([1e-15, 1e-30]))
def test_rows_and_entries_of_rounding_noise(seed, base, level):
    assert_right(uneven.with_noise(base(seed), level, seed))


@given(seeds, bases, st.sampled_from([(1e6, 1e-3), (1e9, 0.1)]))
@example(1992, uneven.linear, (1e9, 0.1))
@example(2133, uneven.linear, (1e6, 1e-3))
def test_a_small_conflict_beside_a_large_part(seed, base, sizes):
    problem = uneven.with_conflict(uneven.joined(base(seed), uneven.resized(base(seed + 1), sizes[0])), sizes[1])
    assert_farkas(problem, solve(problem))


def monotone_fit(data):
    n = len(data)
    return Problem(np.eye(n), -np.asarray(data), np.eye(n - 1, n) - np.eye(n - 1, n, 1), np.zeros(n - 1))


@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize("level", [0, 1e5, -1e7])
def test_a_monotone_fit_pools_its_violators_at_any_level(level, polish):
    result = solve(monotone_fit(level + np.array([4.0, 2, 0, 7])), polish=polish)
    assert result.x - level == pytest.approx([2, 2, 2, 7], abs=1e-5)


def test_certify_sees_a_wrong_fit_that_norms_pass():
    """Stationary and feasible, but the multipliers lean on rows that are slack."""
    problem, z = monotone_fit(1e5 + np.array([4.0, 2, 0, 7])), np.array([5.0, 6, 2])
    answer = {"x": -problem.q - problem.G.T @ z, "z": z}
    assert certify(problem, answer, entrywise=False)
    assert "complementarity of inequality" in certify(problem, answer).reason and not certify(problem, answer)


def cycle_with_a_drain(length=5):
    """Growth draws a trace of a substance from a closed cycle, which nothing feeds; so it must be 0."""
    ring = np.roll(np.eye(length), 1, axis=0) - np.eye(length)
    A = np.c_[-2e-6 * np.eye(length)[0], ring]
    names = ["growth", *(f"flux {k}" for k in range(length))]
    return Problem(None, -np.eye(length + 1)[0], A=A, b=0, lb=0, ub=[3, *[800] * length], variable_names=names)


def test_a_trace_coefficient_is_not_taken_for_a_residual():
    problem = cycle_with_a_drain()
    result = solve(problem)
    assert (result.status, result.x[0]) == ("optimal", pytest.approx(0, abs=1e-6))
    false_optimum = {"x": [3, *[700] * 5], "z_box": np.eye(6)[0]}
    assert certify(problem, false_optimum, entrywise=False)
    assert "violation of equality 0" in certify(problem, false_optimum).reason


def test_a_trend_filter_follows_a_shift_of_its_data():
    t = np.linspace(0, 1, 250)
    y, D, eye = 0.2 * t * np.cos(7 * t) + 0.01 * np.cos(900 * t**2), np.diff(np.eye(250), 3, axis=0), np.eye(247)
    P, G = sp.diags(np.repeat([1.0, 0], [250, 247])), np.block([[D, -eye], [-D, -eye]])
    plain, moved = (solve_qp(P, np.r_[-y - shift, np.full(247, 1e4)], G, 0) for shift in (0, 30))
    assert plain.status == moved.status == "optimal"
    assert moved.x[:250] - 30 == pytest.approx(plain.x[:250], abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_least_absolute_deviations_against_unix_times(seed):
    steps = np.arange(400.0)
    y, eye = 5 + steps / 100 + np.random.default_rng(seed).normal(size=400), sp.eye(400)

    def fit(times):
        X = np.c_[times, np.ones(400)]
        return solve_qp(None, np.repeat([0, 1], [2, 400]), sp.bmat([[X, -eye], [-X, -eye]]), np.r_[y, -y])

    near, far = fit(steps), fit(1.6e9 + 300 * steps)
    assert far.status == "optimal"
    assert (far.objective, 300 * far.x[0]) == pytest.approx((near.objective, near.x[0]), rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_a_singular_covariance_saved_to_six_decimals(seed):
    F = np.random.default_rng(seed).uniform(0.15, 0.4, (5, 2)) * [1, -1] * np.array([[1], [-1], [1], [1], [-1]])
    result = solve_qp((F @ F.T).round(6), np.zeros(5), A=np.ones(5), b=1, lb=-2, ub=2)
    assert result.status == "optimal"
    assert np.abs(F.T @ result.x).max() ** 2 <= 1e-4


def test_rounding_in_an_eigenvalue_is_not_curvature():
    assert solve_qp(np.diag([1, -1e-12]), [-1, 1], lb=0, ub=2).x == pytest.approx([1, 0], abs=1e-8)
    for diagonal in ([1e12, -1], [1e-12, -1e-12]):
        with pytest.raises(NonConvexError):
            solve_qp(np.diag(diagonal), [0, 0], lb=0, ub=2)


def test_a_run_that_cannot_mend_an_entry_names_it(monkeypatch):
    """Without its corrections, the solver cannot reach the small part here."""
    monkeypatch.setattr("sparseqp._run.attempts.CORRECTIONS", 0)
    case = uneven.joined(uneven.linear(0), uneven.resized(uneven.linear(1), 1e11, 1e11))
    result = solve(case.problem.replace(variable_names=[f"x{j}" for j in range(50)]))
    assert result.status == "stalled" and case.error(result.x) > 1e-3
    assert "times its own tolerance" in result.message and (
        "variable" in result.message or "equality" in result.message
    )


def test_loose_and_absolute_tolerances_ask_for_no_more_than_they_say():
    problem = uneven.shifted(uneven.curved(0), 1e3).problem
    strict, loose, absolute = (solve(problem, polish=False, **eps) for eps in (
        {}, {"eps_abs": 1e-3, "eps_rel": 1e-3}, {"eps_abs": 1e-3, "eps_rel": 0}))  # fmt: skip
    assert loose.status == absolute.status == "optimal"
    assert max(loose.iterations, absolute.iterations) < strict.iterations
    assert max(residuals(problem, absolute)) <= 1e-3


def test_a_recorded_controller_with_noise_rows(public_data):
    data = np.load(public_data / "sequences/chain80w.npz")
    steps = zip(*(data[key][:12] for key in ("q", "lower", "upper", "lb", "ub", "optimum")), strict=True)
    solver = sparseqp.Solver(Problem(data["P"], data["q"][0], data["C"], np.inf))
    for q, h_lower, h, lb, ub, optimum in steps:
        solver.update(q=q, h_lower=h_lower, h=h, lb=lb, ub=ub)
        result = solver.solve()
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6, abs=1e-9))


def test_greenbea_gets_its_published_optimum(public_data):
    result = solve(sparseqp.read(public_data / "applied_lp/greenbea.mat"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-72555248.13, rel=1e-8))
