import numpy as np
import pytest
import scipy.linalg

import sparseqp
from sparseqp import Problem, QuadraticConstraint, certify, solve
from tests.classic.problems import assert_kkt, banded_qcqp

METHODS = (None, "barrier", "primal_dual")


@pytest.mark.parametrize("method", [*METHODS, "ellipsoid"])
@pytest.mark.parametrize("seed", range(4))
def test_a_linear_objective_over_an_ellipsoid(method, seed):
    rng = np.random.default_rng(seed)
    root, centre, q = rng.normal(size=(7, 5)), 3 * rng.normal(size=5), rng.normal(size=5)
    P = root.T @ root
    inside = QuadraticConstraint(P, -P @ centre, (1 - centre @ P @ centre) / 2)
    # Cuts place x on a curved boundary only to the square root of the rounding error.
    coarse = {"eps_abs": 1e-5} if method == "ellipsoid" else {}
    result = solve(Problem(None, q, quadratic_constraints=[inside]), method=method, **coarse)
    length = np.sqrt(q @ np.linalg.solve(P, q))
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, centre - np.linalg.solve(P, q) / length, atol=1e-4)
    assert result.objective == pytest.approx(q @ centre - length, abs=1e-6)
    assert result.z_quadratic[0] == pytest.approx(length, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(2))
def test_agrees_with_clarabel(method, seed):
    cp = pytest.importorskip("cvxpy")
    p, x = banded_qcqp(30, 5, seed), cp.Variable(30)

    def form(P, q):
        values, vectors = scipy.linalg.eigh(P.toarray())
        return cp.sum_squares((vectors * np.sqrt(values.clip(0))).T @ x) / 2 + q @ x

    rows = [form(row.P, row.q) <= row.upper for row in p.quadratic_constraints]
    optimum = cp.Problem(cp.Minimize(form(p.P, p.q)), [*rows, p.A @ x == p.b, x >= p.lb, x <= p.ub]).solve("CLARABEL")
    result = solve(p, method=method)
    assert_kkt(p, result)
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    np.testing.assert_allclose(result.z_quadratic, np.ravel([row.dual_value for row in rows]), atol=1e-3)


def test_fifty_thousand_variables_take_few_steps_on_a_sparse_factor():
    problem = banded_qcqp(50_000, 20, seed=0)
    result = solve(problem)
    assert_kkt(problem, result)
    assert result.iterations < 50
    assert result.info.factor_nonzeros < 2_000_000


def test_from_a_qcmatrix_section(tmp_path):
    lines = ["NAME disc", "ROWS", " N cost", " L disc", "COLUMNS", " x cost -3", " y cost -4", "RHS", " rhs disc 25"]
    (path := tmp_path / "disc.mps").write_text("\n".join([*lines, "QCMATRIX disc", " x x 1", " y y 1", "ENDATA", ""]))
    np.testing.assert_allclose(solve(sparseqp.read(path)).x, [3, 4], atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("normal", [[-1, -2], [-1, 0]])
def test_a_ball_outside_a_half_space_is_proved_infeasible(method, normal):
    ball = QuadraticConstraint(np.eye(2), [-1, -0.3], 1)
    problem = Problem(None, [1, 0], [normal], [-9], quadratic_constraints=[ball])
    result = solve(problem, method=method)
    assert result.status == "primal_infeasible"
    assert certify(problem, result)


@pytest.mark.parametrize("method", METHODS)
def test_the_inside_of_a_parabola_is_proved_unbounded(method):
    parabola = QuadraticConstraint(np.diag([1.0, 0.0]), [0, -1], 0)
    result = solve(Problem(None, [0, -1], quadratic_constraints=[parabola]), method=method)
    assert result.status == "dual_infeasible"
    np.testing.assert_allclose(result.x, [0, 1], atol=1e-7)
