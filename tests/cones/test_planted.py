import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Cones, Problem, certify, solve
from tests.support import cones as planted
from tests.support.checks import assert_same_bits

SEEDS = range(12)


@pytest.mark.parametrize("kinds", [planted.STRICT, ("apex",), ("boundary",), ("inside",)], ids="-".join)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_planted_solution_is_found(seed, kinds):
    problem, x = planted.with_solution(seed, kinds)
    result = solve(problem)
    planted.assert_conic_optimum(problem, result)
    np.testing.assert_allclose(result.x, x, atol=1e-7)
    assert certify(problem, result)


@pytest.mark.parametrize("curved", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_degenerate_cones(seed, curved):
    problem, x = planted.with_solution(seed, planted.STRICT + planted.DEGENERATE, curved)
    result = solve(problem)
    planted.assert_conic_optimum(problem, result)
    assert result.objective == pytest.approx(x @ problem.P @ x / 2 + problem.q @ x, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_answer_does_not_depend_on_units(seed):
    problem, x = planted.with_solution(seed)
    problem, units = planted.in_other_units(problem, seed)
    result = solve(problem)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x * units, x, atol=1e-7)


@pytest.mark.parametrize("distance", [1e3, 1e6])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_answer_does_not_depend_on_the_origin(seed, distance):
    problem, x = planted.with_solution(seed)
    shift = distance * np.random.default_rng(seed).normal(size=len(x))
    result = solve(planted.moved(problem, shift))
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x - shift, x, atol=1e-5)


@pytest.mark.parametrize("rescaled", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("make", "check"),
    [(planted.with_farkas_vector, planted.assert_conic_farkas), (planted.with_ray, planted.assert_conic_ray)],
)
def test_a_planted_certificate_is_found(make, check, seed, rescaled):
    problem = planted.in_other_units(make(seed), seed)[0] if rescaled else make(seed)
    check(problem, result := solve(problem))
    assert certify(problem, result)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_conflict_far_from_the_origin_is_proved(seed):
    problem = planted.with_farkas_vector(seed)
    problem = planted.moved(problem, 1e4 * np.random.default_rng(seed).normal(size=len(problem.q)))
    planted.assert_conic_farkas(problem, solve(problem))


@pytest.mark.parametrize("kernel", ["cholmod", "blocked"])
@pytest.mark.parametrize("form", ["augmented", "reduced", "normal_primal", "normal_dual"])
@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_every_form_and_kernel(seed, polish, form, kernel):
    problem, x = planted.with_solution(seed)
    result = solve(problem, form=form, kernel=kernel, polish=polish)
    planted.assert_conic_optimum(problem, result)
    np.testing.assert_allclose(result.x, x, atol=1e-5)
    assert result.info.analyses == 1


@pytest.mark.parametrize("seed", SEEDS)
def test_presolve_leaves_the_rows_of_cones_their_meaning(seed):
    """Each row of a cone has a twin among the inequalities and a slack of its own, and some variables are fixed."""
    p, x = planted.with_solution(seed)
    F, rows, is_fixed = p.cones.F, len(p.cones.g), np.arange(len(x)) % 4 == 0

    def widened(M):
        return sp.hstack([M, sp.csc_array((M.shape[0], rows))])

    problem = Problem(
        sp.block_diag([p.P, sp.csc_array((rows, rows))]),
        np.append(p.q, np.zeros(rows)),
        widened(sp.vstack([p.G, 2 * F])),
        np.append(p.h, 2 * F @ x + 1),
        widened(p.A),
        p.b,
        np.append(np.where(is_fixed, x, p.lb), np.full(rows, -0.01 * (seed % 2))),
        np.append(np.where(is_fixed, x, p.ub), np.full(rows, 0.01 * (seed % 2))),
        cones=Cones(sp.hstack([F, sp.eye_array(rows)]), p.cones.g, p.cones.sizes),
    )
    planted.assert_conic_optimum(problem, result := solve(problem))
    np.testing.assert_allclose(result.x[: len(x)], solve(problem, presolve=False).x[: len(x)], atol=1e-5)


def test_a_long_cone_keeps_the_factor_sparse():
    n = 20_000
    target = np.random.default_rng(0).normal(size=n)
    result = solve(Problem(sp.eye_array(n), -target, lb=0, cones=Cones.norm(sp.eye_array(n), d=1)))
    np.testing.assert_allclose(result.x, np.maximum(target, 0) / np.linalg.norm(np.maximum(target, 0)), atol=1e-8)
    assert result.info.factor_nonzeros < 10 * n


def test_many_small_cones_give_their_projections_with_the_same_bits_on_any_threads():
    target = np.random.default_rng(0).normal(size=(10_000, 3))
    problem = Problem(sp.eye_array(target.size), -target.ravel(), cones=Cones(sp.eye_array(target.size), sizes=3))
    norms = np.linalg.norm(target[:, 1:], axis=1, keepdims=True)
    up, down = np.maximum(target[:, :1] + norms, 0), np.maximum(target[:, :1] - norms, 0)
    result = solve(problem, threads=2)
    projections = np.hstack([up + down, (up - down) * target[:, 1:] / norms]) / 2
    np.testing.assert_allclose(result.x, projections.ravel(), atol=1e-4)
    assert_same_bits(result, solve(problem, threads=1))


@pytest.mark.parametrize(("g", "status"), [([1, 0.5], "optimal"), ([1, 2], "primal_infeasible"), ([0], "optimal")])
def test_a_cone_that_holds_no_variable(g, status):
    result = solve(Problem(np.eye(1), [-1], cones=Cones(np.zeros((len(g), 1)), g)))
    assert result.status == status
    assert status != "optimal" or result.x == pytest.approx([1])


def test_certify_sees_a_point_that_has_slid_along_the_boundary():
    """An angle of 1e-5 costs only 5e-11 of the objective."""
    problem = Problem(None, [-1, 0], cones=Cones.norm(np.eye(2), d=1))
    answer = {"x": [np.cos(1e-5), np.sin(1e-5)], "z_cone": [1, -1, 0]}
    assert certify(problem, answer, entrywise=False)
    assert "complementarity of cone 0" in certify(problem, answer).reason
    assert certify(problem, answer | {"x": [1, 0]})


@pytest.mark.parametrize(
    "answer",
    [
        {"x": [1.001, 0], "z_cone": [1, -1, 0]},
        {"x": [0.5, 0], "z_cone": [0.5, -1, 0]},
        {"status": "primal_infeasible", "z_cone": [-1, 0, 0]},
        {"status": "dual_infeasible", "x": [1, 0]},
    ],
)
def test_certify_refuses_what_leaves_a_cone(answer):
    assert not certify(Problem(None, [-1, 0], cones=Cones.norm(np.eye(2), d=1)), answer)
