"""From a CVXPY model to its conflict, its `Problem` and the result of a stall. Clarabel confirms each conflict."""

import importlib
import pickle
from dataclasses import replace

import numpy as np
import pytest

import sparseqp

cp = pytest.importorskip("cvxpy")
interface = importlib.import_module("sparseqp.interfaces.cvxpy")


def can_hold(constraints):
    model = cp.Problem(cp.Minimize(0), list(constraints))
    model.solve("CLARABEL")
    return model.status == "optimal"


def ids(things):
    return [thing.id for thing in things]


def test_random_conflicts_are_irreducible_among_the_users_constraints(rng):
    x, Y = cp.Variable(4), cp.Variable((2, 3))
    atoms = [cp.norm1, cp.norm, cp.norm_inf, cp.sum_squares, lambda v: cp.sum(cp.huber(v))]
    constraints = [atom(x - 1.5 * rng.standard_normal(4)) <= 2.5 for atom in atoms * 2]
    constraints += [x[0] <= Y, cp.sum(Y) == x[1], cp.SOC(np.full(2, 9.0), Y, axis=1), x <= 3]
    found = interface.explain(cp.Problem(cp.Minimize(cp.norm(Y, "fro")), constraints), time_limit=None)
    assert found.irreducible and not found.objective and set(ids(found.constraints)) <= set(ids(constraints))
    assert not can_hold(found.constraints)
    for i in range(len(found.constraints)):
        assert can_hold(found.constraints[:i] + found.constraints[i + 1 :])


def test_attributes_labels_and_parameters():
    w, total = cp.Variable(3, nonneg=True, name="w"), cp.Parameter(value=1.0, name="total")
    budget = (cp.sum(w) == total).set_label("budget")
    model = cp.Problem(cp.Minimize(cp.sum_squares(w)), [w <= 5, budget])
    model.solve(solver=interface.SparseQP())
    assert "nothing to explain" in str(interface.explain(model))
    total.value = -1.0
    found = interface.explain(model)
    assert (ids(found.constraints), ids(found.variables)) == ([budget.id], [w.id])
    assert "budget" in str(found) and "is declared with nonneg" in str(found)
    assert "w[0] + w[1] + w[2] = -1" in str(found.rows)
    assert model.status == "optimal" and w.value == pytest.approx(1 / 3)
    total.value = 2.0
    model.solve(solver=interface.SparseQP())
    assert model.solver_stats.extra_stats.info.warm_started


def test_the_domain_of_an_atom_counts_for_its_owner():
    x, y = cp.Variable(), cp.Variable()
    negative, root = x <= -1, cp.sqrt(x) >= y
    found = interface.explain(cp.Problem(cp.Minimize(y**2), [y <= 7, root, negative]))
    assert ids(found.constraints) == ids([root, negative]) and not found.objective
    found = interface.explain(cp.Problem(cp.Maximize(cp.sqrt(x)), [y <= 7, negative]))
    assert ids(found.constraints) == [negative.id] and found.objective


def test_constraints_on_constants_and_complex_variables():
    x, z, never = cp.Variable(), cp.Variable(2, complex=True), cp.Parameter(value=1.0) <= 0
    assert ids(interface.explain(cp.Problem(cp.Minimize(x), [x >= 0, never])).constraints) == [never.id]
    pair = [z == np.array([3j, 1]), cp.abs(z[0]) <= 1]
    assert ids(interface.explain(cp.Problem(cp.Minimize(x), [x >= 0, *pair])).constraints) == ids(pair)


def test_constraints_from_a_loop_are_folded():
    x = cp.Variable(25, name="x")
    constraints = [x[0] == 0, *(x[t + 1] <= x[t] + 0.01 * (t + 1) for t in range(24)), x[24] >= 9]
    found = interface.explain(cp.Problem(cp.Minimize(0), constraints), time_limit=None)
    assert ids(found.constraints) == ids(constraints)
    assert len(str(found).splitlines()) == 5 and "and 23 like it" in str(found)


def test_a_ray_names_variables_unless_there_is_no_feasible_point():
    x, y = cp.Variable(2, name="x"), cp.Variable(name="y")
    found = interface.explain(cp.Problem(cp.Maximize(x[1] - y**2), [x[0] == 1]))
    assert found.status == "dual_infeasible" and ids(found.variables) == [x.id]
    assert "rises without end" in str(found) and "x[1]" in str(found)
    assert len(interface.explain(cp.Problem(cp.Maximize(x[1]), [x[0] + y >= 1, x[0] + y <= 0])).constraints) == 2


@pytest.mark.parametrize("suffix", [".npz", ".mps"])
@pytest.mark.parametrize("use_quad_obj", [True, False])
def test_the_problem_has_the_models_value_and_names(tmp_path, suffix, use_quad_obj):
    X, S = cp.Variable((2, 3), name="X", bounds=[0, 4]), cp.Variable((2, 2), symmetric=True, name="S")
    target = cp.Parameter((2, 3), value=np.arange(6.0).reshape(2, 3))
    goal = cp.Maximize(7 - cp.sum_squares(X - target) - cp.sum_squares(S - 1))
    model = cp.Problem(goal, [cp.norm(X[0]) <= 1, X[1] <= 3.5])
    sparseqp.write(interface.to_problem(model, use_quad_obj=use_quad_obj), tmp_path / f"model{suffix}")
    problem = sparseqp.read(tmp_path / f"model{suffix}")
    result = sparseqp.solve(problem)
    assert result.objective == pytest.approx(model.solve("CLARABEL"), abs=1e-6)
    assert result.x[problem.variable_names.index("X[0,2]")] == pytest.approx(X.value[0, 2], abs=1e-3)
    assert "constraints[1][2]" in problem.inequality_names


@pytest.mark.parametrize("function", [interface.explain, interface.to_problem])
def test_what_is_no_model_is_refused(function):
    with pytest.raises(sparseqp.InvalidProblem, match=r"expected a cvxpy\.Problem"):
        function(sparseqp.Problem(None, [1]))


def test_a_stall_keeps_its_result(monkeypatch):
    solve = sparseqp.Solver.solve

    def stalling(self, **options):
        result = solve(self, **options)
        return replace(result, status=sparseqp.Status.stalled, message="no progress", x=result.x + 1)

    monkeypatch.setattr(sparseqp.Solver, "solve", stalling)
    x = cp.Variable(2)
    model = cp.Problem(cp.Minimize(cp.sum(x)), [x >= 1])
    with pytest.raises(cp.SolverError, match="no progress") as caught:
        model.solve(solver=interface.SparseQP())
    assert pickle.loads(pickle.dumps(caught.value)).result.x == pytest.approx([2, 2])
