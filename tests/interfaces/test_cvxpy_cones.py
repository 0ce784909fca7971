"""Second-order cones through CVXPY."""

import importlib

import numpy as np
import pytest

import sparseqp

cp = pytest.importorskip("cvxpy")
SparseQP = importlib.import_module("sparseqp.interfaces.cvxpy").SparseQP


def solved(problem, **options):
    problem.solve(solver=SparseQP(), **options)
    return problem.solver_stats.extra_stats


def test_a_quadratic_objective_stays_quadratic():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - [3, 4])), [ball := cp.norm(x) <= 1])
    # The same problem each time, so the kept solver must follow the change of form.
    for use_quad_obj, cone_rows in (True, 3), (False, 7), (True, 3):
        assert len(solved(problem, use_quad_obj=use_quad_obj).z_cone) == cone_rows
        assert (problem.value, *x.value, ball.dual_value) == pytest.approx((16, 0.6, 0.8, 8), rel=1e-4)


def test_cones_may_come_and_go_between_solves():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) == 2])
    for use_quad_obj in True, False, True:
        assert bool(len(solved(problem, use_quad_obj=use_quad_obj).z_cone)) != use_quad_obj
        assert problem.value == pytest.approx(2)


@pytest.mark.parametrize("axis", [0, 1])
def test_each_of_many_cones_gets_its_own_dual(axis):
    """Over a ball of radius r, c·x is least at −r c / ‖c‖, with the dual (‖c‖, c)."""
    rng = np.random.default_rng(0)
    costs = [rng.normal(size=shape) for shape in ((3, 40), (5, 2), (1, 4))]
    points = [cp.Variable(c.shape) for c in costs]
    radii = [rng.uniform(1, 2, c.shape[1 - axis]) for c in costs]
    balls = [cp.SOC(r, x, axis=axis) for r, x in zip(radii, points, strict=True)]
    cost = sum(cp.sum(cp.multiply(c, x)) for c, x in zip(costs, points, strict=True))
    solved(cp.Problem(cp.Minimize(cost), [balls[0], points[0] <= 9, *balls[1:]]))
    for c, x, r, ball in zip(costs, points, radii, balls, strict=True):
        norms = np.linalg.norm(c, axis=axis)
        assert x.value == pytest.approx(-c * np.expand_dims(r / norms, axis), abs=1e-4)
        assert ball.dual_value[0] == pytest.approx(norms, abs=1e-5)
        assert ball.dual_value[1] == pytest.approx(c, abs=1e-5)


def test_the_duals_of_an_infeasible_model_prove_it():
    x, centre = cp.Variable(2), np.array([3.0, 4.0])
    ball, plane, wall = cp.SOC(cp.Constant(1), x - centre), x[0] == 2 * x[1], x[1] <= 3
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [ball, plane, wall])
    solved(problem)
    assert problem.status == cp.INFEASIBLE
    (head, tail), y, z = map(np.ravel, ball.dual_value), plane.dual_value, wall.dual_value
    assert z >= 0 and head[0] >= np.linalg.norm(tail) * (1 - 1e-12)
    assert tail == pytest.approx([y, z - 2 * y], abs=1e-7 * head[0])
    assert head[0] - tail @ centre + 3 * z < 0


def test_a_ray_is_unbounded_only_from_a_feasible_point():
    x, y, radius = cp.Variable(2), cp.Variable(2), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.norm(x) - 2 * x[0]), [cp.norm(y - 2) <= radius, y <= 0])
    for radius.value, status in (3.0, cp.UNBOUNDED), (1.0, cp.INFEASIBLE):
        solved(problem)
        assert problem.status == status


@pytest.mark.parametrize("warm_start", [True, False])
def test_changed_parameters_update_only_what_changed(monkeypatch, warm_start):
    updates, update = [], sparseqp.Solver.update
    monkeypatch.setattr(sparseqp.Solver, "update", lambda self, **data: (updates.append(data), update(self, **data)))
    x, cost = cp.Variable(2), cp.Parameter(2, value=[3.0, 4.0])
    radius, scale = cp.Parameter(value=1.0), cp.Parameter(2, value=[1.0, 1.0])
    problem = cp.Problem(cp.Minimize(cost @ x), [cp.SOC(radius, cp.multiply(scale, x))])
    solved(problem)
    for parameter in cost, radius, scale:
        parameter.value = 1.05 * parameter.value
        info = solved(problem, warm_start=warm_start).info
        assert problem.value == pytest.approx(-radius.value * np.linalg.norm(cost.value / scale.value))
        assert (info.analyses, info.warm_started) == (1, warm_start)
    solved(problem)
    assert [list(data) for data in updates] == [["q"], ["cones"], ["cones"]]
    assert updates[2]["cones"].g is updates[1]["cones"].g


def test_refused_cone_data_are_an_error_of_both_libraries():
    x, radius = cp.Variable(2), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Minimize(x[0]), [cp.SOC(radius, x)])
    for _ in "set-up", "update":
        radius.value = 1e30
        with pytest.raises(cp.SolverError, match="counts as infinite") as caught:
            solved(problem)
        assert isinstance(caught.value, sparseqp.InvalidProblem)
        radius.value = 2.0
        assert problem.solve(solver=SparseQP()) == pytest.approx(-2)
