"""The solver by its name."""

import importlib

import pytest

cp = pytest.importorskip("cvxpy")
SparseQP = importlib.import_module("sparseqp.interfaces.cvxpy").SparseQP


def models():
    """An LP, a QP and a cone program, each with the optimum 1."""
    x = cp.Variable(2)
    return [cp.Problem(cp.Minimize(atom(x)), [x[0] >= 1]) for atom in (cp.norm1, cp.sum_squares, cp.norm)]


def chosen(problem, **options):
    assert problem.solve(**options) == pytest.approx(1, abs=1e-4)
    return problem.solver_stats.solver_name


def test_the_name_works_once_registered(register):
    with pytest.raises(cp.SolverError, match="not installed"):
        models()[0].solve(solver="SPARSEQP")
    before = cp.installed_solvers()
    register()
    register()
    assert sorted(cp.installed_solvers()) == sorted([*before, "SPARSEQP"])
    for problem in models():
        for solver in "SPARSEQP", "sparseqp", SparseQP():
            assert chosen(problem, solver=solver, eps_abs=1e-9) == "SPARSEQP"


def test_the_default_solver_stays(register):
    before = [chosen(problem) for problem in models()]
    register()
    assert [chosen(problem) for problem in models()] == before


def test_a_solver_path_takes_the_name_and_moves_on_after_a_refusal(register):
    register()
    assert chosen(models()[2], solver_path=["SPARSEQP", "CLARABEL"]) == "SPARSEQP"
    assert chosen(models()[2], solver_path=[("SPARSEQP", {"memory_limit": 1}), "CLARABEL"]) == "CLARABEL"
    x = cp.Variable((2, 2), symmetric=True)
    assert chosen(cp.Problem(cp.Minimize(cp.trace(x)), [x >> 0.5]), solver_path=["SPARSEQP", "CLARABEL"]) == "CLARABEL"
