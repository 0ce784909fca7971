"""Exponential and power cones as a user meets them."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sparseqp
from sparseqp import Cones, InvalidProblem, Problem, QuadraticConstraint, Solver, generators
from tests.support.nonsymmetric import planted, unbounded, without_feasible_point

EVERY_KIND = ["exponential", "power", "second-order"]
each_kind = pytest.mark.parametrize("kinds", [["exponential"], ["power"], EVERY_KIND], ids=["exp", "power", "mixed"])


def assert_planted(result, x, units):
    assert result.status == "optimal"
    assert_allclose(result.x / units, x / units, rtol=0, atol=1e-6)


@each_kind
@pytest.mark.parametrize(
    "shape",
    [{}, {"decades": 5}, {"spread": 8}, {"curved": False, "count": 30}, {"curved": False, "count": 30, "decades": 4}],
)
def test_a_planted_answer_is_found_in_any_units(rng, kinds, shape):
    problem, x, units = planted(rng, kinds, **shape)
    assert_planted(result := sparseqp.solve(problem), x, units)
    assert result.iterations <= 25 and sparseqp.certify(problem, result)


@pytest.mark.parametrize(
    "settings",
    [{"form": form} for form in ("augmented", "reduced", "normal_primal", "normal_dual")]
    + [{"kernel": "cholmod"}, {"kernel": "blocked"}, {"polish": False}, {"presolve": False}],
)
def test_every_form_and_kernel_serves(rng, settings):
    problem, x, units = planted(rng, EVERY_KIND)
    assert_planted(sparseqp.solve(problem, **settings), x, units)


@pytest.mark.parametrize("family", [generators.logistic, generators.impact])
def test_threads_change_no_bit(family):
    one, two = (sparseqp.solve(family(6000), threads=threads) for threads in (1, 2))
    assert one.status == "optimal"
    assert_array_equal(one.x, two.x)


def test_multipliers_come_in_the_order_given_beside_a_quadratic_constraint():
    """Four problems in one variable each: exp(x) ≤ 2, |x| ≤ 3, |x| ≤ √16 and x² ≤ 25."""
    e, none = np.eye(4), np.zeros(4)
    cones = [
        Cones.exponential([e[0], none, none], [0, 1, 2]),
        Cones([none, e[1]], [3, 0]),
        Cones.power([none, none, e[2]], [16, 1, 0], 0.5),
    ]
    square = QuadraticConstraint(np.diag(2 * e[3]), None, 25)
    problem = Problem(None, -np.ones(4), cones=cones, quadratic_constraints=[square])
    result = sparseqp.solve(problem)
    assert problem.cones.kinds == ("exponential", "second-order", "power")
    assert_allclose(result.x, [np.log(2), 3, 4, 5], atol=1e-7)
    assert_allclose(result.z_cone, [-1, np.log(2) - 1, 0.5, 1, -1, 1 / 8, 2, -1], atol=1e-6)
    assert_allclose(result.z_quadratic, [0.1], atol=1e-7)


@each_kind
def test_certify_refuses_an_answer_that_is_slightly_off(rng, kinds):
    problem, _, _ = planted(rng, kinds)
    result = sparseqp.solve(problem)
    answer = {name: getattr(result, name) for name in ("x", "y", "z", "z_box", "z_cone")}
    assert sparseqp.certify(problem, answer)
    for name in ("x", "z_cone"):
        assert not sparseqp.certify(problem, answer | {name: answer[name] + 1e-4 * rng.normal(size=len(answer[name]))})


@each_kind
@pytest.mark.parametrize(
    ("make", "status"), [(without_feasible_point, "primal_infeasible"), (unbounded, "dual_infeasible")]
)
def test_certificates_are_found_and_explained(rng, kinds, make, status):
    problem = make(rng, kinds)
    result, cones = sparseqp.solve(problem), problem.cones
    assert result.status == status and sparseqp.certify(problem, result)
    if status == "primal_infeasible":
        assert_allclose(np.r_[cones.F.T @ result.z_cone, cones.g @ result.z_cone + 1], 0, atol=1e-7)
    explanation = sparseqp.explain(problem, result)
    assert explanation.conflict or explanation.ray


def test_a_conflict_names_and_states_its_cones():
    x, y, z, none = *np.eye(3), np.zeros(3)
    cones = [
        Cones([none, z], [9, 0], names=["idle"]),
        Cones.exponential([x, none, y], [1, 1, 0], names=["growth"]),
        Cones.power([z, none, y], [0, 1, 0], 0.25, names=["root"]),
    ]
    problem = Problem(None, none, lb=[0, -9, -9], ub=[9, 9, 8], cones=cones[1:], variable_names=list("xyz"))
    problem = problem.replace(cones=cones, ub=[9, 9, np.inf])
    explanation = sparseqp.explain(problem, sparseqp.solve(problem))
    assert {limit.name for limit in explanation.conflict} == {"x", "idle", "growth", "root"} and explanation.irreducible
    assert "1 * exp((x + 1) / 1) <= y" in str(explanation) and "|y| <= z^0.25 * 1^0.75" in str(explanation)


@each_kind
def test_updates_keep_the_analysis_and_start_warm(rng, kinds):
    problem, _, _ = planted(rng, kinds)
    solver, cones = Solver(problem), problem.cones
    cold, steps = solver.solve(), []
    for changes in (
        {"q": problem.q + 1e-3 * rng.normal(size=len(problem.q))},
        {"cones": cones.replace(g=cones.g * 1.001)},
        {"cones": cones.replace(F=cones.F * 1.001)},
    ):
        solver.update(**changes)
        result = solver.solve()
        assert_planted(result, sparseqp.solve(solver.problem).x, 1.0)
        assert result.info.analyses == 1 and result.info.warm_started
        steps.append(result.iterations)
    assert np.mean(steps) < cold.iterations


def test_an_update_may_change_the_exponent_or_the_kind():
    F, g = [[0], [0], [1]], [16, 1, 0]
    solver = Solver(Problem(None, [-1], cones=Cones.power(F, g, 0.5)))
    assert solver.solve().x == pytest.approx(4)
    solver.update(cones=Cones.power(F, g, 0.25))
    assert solver.solve().x == pytest.approx(2)
    solver.update(cones=Cones.exponential(F, [1, 1, 0]), q=[1])
    assert solver.solve().x == pytest.approx(np.e)
    solver.update(cones=Cones(F, [5, 3, 0]))
    assert solver.solve().x == pytest.approx(-4)


def test_pickles_and_batches_keep_the_kinds(rng):
    problem, x, units = planted(rng, EVERY_KIND)
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.cones.kinds == problem.cones.kinds
    for result in sparseqp.solve_many(copy, [{}, {"cones": problem.cones}]):
        assert_planted(result, x, units)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Cones.exponential(np.eye(4)), "4 rows, but each exponential cone takes 3"),
        (lambda: Cones.power(np.eye(2), None, 0.5), "2 rows, but each power cone takes 3"),
        (lambda: Cones.power(np.eye(6), None, [0.5, 1], names=["a", "b"]), r"power cone 1 \('b'\) has the exponent 1;"),
        (lambda: Cones.power(np.eye(3), None, 0), "power cone 0 has the exponent 0;"),
        (lambda: Cones.power(np.eye(3), None, np.nan), "power cone 0 has the exponent nan;"),
        (lambda: Cones.power(np.eye(6), None, [0.5] * 3), "each power cone, has 3 entries; it needs 2"),
    ],
)
def test_bad_input_names_the_cone(make, words):
    with pytest.raises(InvalidProblem, match=words):
        make()


def test_no_rows_are_no_cones():
    assert (
        Problem(None, [1], cones=[Cones.exponential(np.empty((0, 1))), Cones.power(np.empty((0, 1)), None, 0.5)]).cones
        is None
    )
