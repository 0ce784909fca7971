import importlib
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear

qpsolvers = pytest.importorskip("qpsolvers")
register = importlib.import_module("sparseqp.interfaces.qpsolvers").register

# The point of the simplex, with x₀ ≤ x₁ + 0.5, nearest to (2, 0.5, −1).
DATA = {
    "P": np.eye(3),
    "q": np.array([-2, -0.5, 1]),
    "G": np.array([[1.0, -1, 0]]),
    "h": np.array([0.5]),
    "A": np.ones((1, 3)),
    "b": np.ones(1),
    "lb": np.zeros(3),
}
X = [0.75, 0.25, 0]


@pytest.fixture(autouse=True)
def registered():
    register()


def test_the_solver_is_listed_once():
    register()
    assert qpsolvers.available_solvers.count("sparseqp") == qpsolvers.sparse_solvers.count("sparseqp") == 1


@pytest.mark.parametrize("form", [np.array, sp.csc_matrix])
@pytest.mark.parametrize("initvals", [None, np.array(X)])
def test_solve_qp(form, initvals):
    data = DATA | {key: form(DATA[key]) for key in "PGA"}
    assert qpsolvers.solve_qp(**data, solver="sparseqp", initvals=initvals) == pytest.approx(X, abs=1e-7)


@pytest.mark.parametrize("absent", [(), ("G", "h"), ("A", "b"), ("lb",), ("G", "h", "A", "b", "lb")])
def test_solve_problem_passes_the_check_of_qpsolvers(absent):
    data = {key: value for key, value in DATA.items() if key not in absent}
    solution = qpsolvers.solve_problem(qpsolvers.Problem(**data), solver="sparseqp")
    assert solution.found
    assert solution.is_optimal(1e-7)
    assert solution.obj == pytest.approx(solution.x @ solution.x / 2 + DATA["q"] @ solution.x)


@pytest.mark.parametrize("form", [np.array, sp.csc_matrix])
@pytest.mark.parametrize("initvals", [None, np.zeros(4)])
def test_solve_ls(form, initvals):
    rng = np.random.default_rng(0)
    R, s, lb, ub = rng.normal(size=(9, 4)), 3 * rng.normal(size=9), np.zeros(4), np.ones(4)
    x = qpsolvers.solve_ls(form(R), s, lb=lb, ub=ub, solver="sparseqp", initvals=initvals)
    assert x == pytest.approx(lsq_linear(R, s, (lb, ub), method="bvls").x, abs=1e-6)


def test_no_optimum_is_not_found():
    infeasible = DATA | {"b": -np.ones(1)}
    assert qpsolvers.solve_qp(**infeasible, solver="sparseqp") is None
    assert qpsolvers.solve_qp(**DATA, solver="sparseqp", max_iter=0) is None
    solution = qpsolvers.solve_problem(qpsolvers.Problem(**infeasible), solver="sparseqp")
    assert (solution.found, solution.x, solution.extras["status"]) == (False, None, "primal_infeasible")


def test_errors_are_those_of_qpsolvers():
    with pytest.raises(qpsolvers.ProblemError, match="convex"):
        qpsolvers.solve_qp(**DATA | {"P": -np.eye(3)}, solver="sparseqp")
    with pytest.raises(qpsolvers.ParamError, match="eps_abs"):
        qpsolvers.solve_qp(**DATA, solver="sparseqp", eps_abs=-1)


def test_the_interface_is_reached_from_a_bare_import_which_stays_light():
    program = (
        "import sys, sparseqp; assert not {'qpsolvers', 'cvxpy', 'multiprocessing', 'tqdm'} & set(sys.modules);"
        "sparseqp.interfaces.qpsolvers.register(); print(sys.modules['qpsolvers'].available_solvers[-1])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "sparseqp\n"


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qpsolvers", None)
    monkeypatch.delitem(sys.modules, "sparseqp.interfaces.qpsolvers")
    with pytest.raises(ImportError, match=r"sparseqp\[qpsolvers\]"):
        importlib.import_module("sparseqp.interfaces.qpsolvers")


@pytest.mark.parametrize("version", ["4.8.2", "4.10.0"])
def test_an_old_qpsolvers_is_named_with_the_floor_of_the_extra(monkeypatch, version):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    (requirement,) = project["optional-dependencies"]["qpsolvers"]
    monkeypatch.setattr(qpsolvers, "__version__", version)
    monkeypatch.delitem(sys.modules, "sparseqp.interfaces.qpsolvers")
    with pytest.raises(ImportError, match=f"not {version}; .*'{requirement}'"):
        importlib.import_module("sparseqp.interfaces.qpsolvers")
