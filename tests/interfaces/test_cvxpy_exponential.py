"""Exponential and power cones through CVXPY."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

cp = pytest.importorskip("cvxpy")
from sparseqp.interfaces.cvxpy import SparseQP, explain, to_problem  # noqa: E402

ATOMS = {
    "log": lambda y: -cp.sum(cp.log(y)),
    "exp": lambda y: cp.sum(cp.exp(y)),
    "entr": lambda y: -cp.sum(cp.entr(y)),
    "kl_div": lambda y: cp.sum(cp.kl_div(y, np.arange(1, 7).reshape(2, 3))),
    "logistic": lambda y: cp.sum(cp.logistic(y)),
    "log_sum_exp": lambda y: cp.sum(cp.log_sum_exp(y, axis=0)),
    "power": lambda y: cp.sum(cp.power(y, 1.7, approx=False)),
    "geo_mean": lambda y: -cp.geo_mean(y[0], approx=False),
    "every cone": lambda y: cp.norm(y[0]) + cp.sum(cp.exp(y)) + cp.pnorm(y[1], 3.3, approx=False),
}


@pytest.mark.parametrize("atom", ATOMS)
def test_atoms_agree_with_clarabel(rng, atom):
    y = cp.Variable((2, 3))
    model = cp.Problem(cp.Minimize(ATOMS[atom](y) + cp.sum_squares(y - rng.random((2, 3)))), [cp.sum(y) == 4])
    expected, x, price = model.solve(solver="CLARABEL"), y.value, model.constraints[0].dual_value
    assert model.solve(solver=SparseQP()) == pytest.approx(expected, abs=1e-6)
    assert_allclose([*y.value.flat, model.constraints[0].dual_value], [*x.flat, price], atol=1e-3)


def test_the_duals_of_stated_cones_balance_the_gradient(rng):
    variables, targets = [cp.Variable((2, 3)) for _ in range(6)], rng.normal(size=(6, 2, 3))
    cones = [cp.PowCone3D(*variables[:3], rng.uniform(0.2, 0.8, (2, 3))), cp.ExpCone(*variables[3:])]
    distance = sum(cp.sum_squares(each - target) for each, target in zip(variables, targets, strict=True))
    model = cp.Problem(cp.Minimize(distance / 2), cones)
    assert model.solve(solver="CLARABEL") == pytest.approx(model.solve(solver=SparseQP()), abs=1e-6)
    assert_allclose(
        [*cones[0].dual_value, *cones[1].dual_value], [each.value for each in variables] - targets, atol=1e-6
    )
    problem = to_problem(model)
    assert (
        problem.cones.kinds == ("exponential",) * 6 + ("power",) * 6 and problem.cones.names[7] == "constraints[0][1]"
    )


def test_a_geometric_program_finds_the_cube():
    sides, area = cp.Variable(3, pos=True), cp.Parameter(pos=True)
    a, b, c = sides
    model = cp.Problem(cp.Maximize(a * b * c), [2 * (a * b + b * c + c * a) <= area])
    for area.value, side in ((24, 2), (54, 3)):
        model.solve(solver=SparseQP(), gp=True)
        assert_allclose(sides.value, side, rtol=1e-7)
    assert model.solver_stats.extra_stats.info.analyses == 1


def test_a_conflict_is_explained():
    x = cp.Variable(3)
    constraints = [cp.sum(cp.log(x)) >= 0, cp.exp(x[0]) <= 50, cp.pnorm(x, 3, approx=False) <= 1]
    model = cp.Problem(cp.Minimize(cp.sum(x)), constraints)
    model.solve(solver=SparseQP())
    assert model.status == "infeasible"
    assert [each.id for each in explain(model).constraints] == [constraints[0].id, constraints[2].id]
