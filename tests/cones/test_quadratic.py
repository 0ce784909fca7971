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
    assert result.info.factor_nonzeros < 50_000 * (2 * 20 + 5)  # two dense rows for each cone, and a narrow band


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


def planted(seed, kind):
    """Constraints of any rank, some active at x, with bounds. The objective is curved, so x is the only optimum."""
    rng = np.random.default_rng(seed)
    n = 150 if kind == "sparse" else int(rng.integers(2, 25))
    x, pull, constraints = rng.normal(size=n) * (1e3 if kind == "far" else 1), np.zeros(n), []
    multipliers = (0.3 + rng.random(3)) * [1, seed % 2, 0]
    for multiplier in multipliers:
        R = rng.normal(size=(rng.integers(1, n + 3), n))
        R *= rng.random(R.shape) < 0.015 if kind == "sparse" else 1
        R *= 10 ** rng.uniform(-5, 0, (len(R), 1)) if kind == "nearly linear" else 1
        P, gradient = R.T @ R, rng.normal(size=n)
        P = P.round(7) if kind == "rounded" else P
        q = gradient - P @ x
        constraints.append(QuadraticConstraint(P, q, x @ P @ x / 2 + q @ x + (multiplier == 0)))
        pull += multiplier * gradient
    return Problem(np.eye(n), -x - pull, lb=x - 5, ub=x + 5, quadratic_constraints=constraints), x, multipliers


@pytest.mark.parametrize("kind", ["plain", "sparse", "far", "nearly linear", "rounded"])
@pytest.mark.parametrize("seed", range(8))
def test_a_planted_optimum_is_found(kind, seed):
    problem, x, multipliers = planted(seed, kind)
    result = solve(problem)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, x, atol=1e-5, rtol=0)
    np.testing.assert_allclose(result.z_quadratic, multipliers, atol=1e-4)


def test_a_solver_follows_a_limit_on_risk_on_one_analysis():
    rng = np.random.default_rng(0)
    root, mean = rng.normal(size=(40, 20)), rng.normal(size=20)
    P = root.T @ root
    solver = sparseqp.Solver(Problem(None, -mean, quadratic_constraints=[QuadraticConstraint(P, None, 1)]))
    for limit in (1, 2, 0.5):
        solver.update(q=-(mean := mean + 0.01), quadratic_constraints=[QuadraticConstraint(P, None, limit)])
        result, direction = solver.solve(), np.linalg.solve(P, mean)
        np.testing.assert_allclose(result.x, direction * np.sqrt(2 * limit / (mean @ direction)), atol=1e-8)
    assert result.info.analyses == 1
    assert result.info.warm_started


def test_quadratic_constraints_beside_cones():
    """The top of the lens between two discs, one stated in each way."""
    left, right = QuadraticConstraint(2 * np.eye(2), [6, 0], 16), sparseqp.Cones.norm(np.eye(2), [-3, 0], d=5)
    result = solve(Problem(None, [0, -1], cones=right, quadratic_constraints=[left]))
    np.testing.assert_allclose(result.x, [0, 4], atol=1e-9)
    np.testing.assert_allclose(result.z_quadratic, [1 / 16])
    np.testing.assert_allclose(result.z_cone, [5 / 8, 3 / 8, -1 / 2])


@pytest.mark.parametrize("seed", range(6))
def test_ellipsoids_that_do_not_meet_are_proved_so(seed):
    rng, constraints = np.random.default_rng(seed), []
    for centre in (np.zeros(5), 10 + rng.random(5)):
        root = np.eye(5) + 0.2 * rng.normal(size=(5, 5))
        constraints.append(QuadraticConstraint(P := root.T @ root, -P @ centre, 1 - centre @ P @ centre / 2))
    result = solve(Problem(None, rng.normal(size=5), quadratic_constraints=constraints))
    assert result.status == "primal_infeasible"
    x, z = result.x, result.z_quadratic
    np.testing.assert_allclose(z @ [c.P @ x + c.q for c in constraints], 0, atol=1e-7)
    assert z @ [x @ c.P @ x / 2 + c.q @ x - c.upper for c in constraints] == pytest.approx(1)


def test_a_constraint_that_is_not_convex_is_named():
    saddle = QuadraticConstraint(np.diag([1.0, -1.0]), None, 1)
    with pytest.raises(sparseqp.NonConvexError, match=r"quadratic_constraints\[0\]"):
        sparseqp.Solver(Problem(None, [1, 1], quadratic_constraints=[saddle]))


@pytest.mark.parametrize("given", [None, 1.5, QuadraticConstraint(np.eye(2), None, 1)])
def test_quadratic_constraints_that_are_no_list_are_refused_by_name(given):
    words = f"quadratic_constraints has type {type(given).__name__}; pass a list"
    with pytest.raises(sparseqp.InvalidProblem, match=words):
        Problem(None, [1, 1], quadratic_constraints=given)
    with pytest.raises(sparseqp.InvalidProblem, match=words):
        sparseqp.Solver(Problem(np.eye(2), [1, 1])).update(quadratic_constraints=given)


@pytest.mark.parametrize("seed", range(6))
def test_a_ball_of_no_radius_holds_its_variables_at_zero(seed):
    rng = np.random.default_rng(seed)
    root, point = np.c_[rng.normal(size=(4, 3)), np.zeros((4, 3))], rng.normal(size=6) * 10.0 ** (seed - 2)
    balls = [QuadraticConstraint(root.T @ root, None, 0), QuadraticConstraint(np.eye(6), None, point @ point)]
    solver = sparseqp.Solver(Problem(np.eye(6), -point, quadratic_constraints=balls))
    for target in (point, 0.9 * point):
        solver.update(q=-target)
        result = solver.solve()
        assert result.status == "optimal" and result.iterations < 20
        np.testing.assert_allclose(result.x, target * [0, 0, 0, 1, 1, 1], rtol=1e-7, atol=1e-20)
        np.testing.assert_allclose(result.z_quadratic[0] * (balls[0].P @ result.x)[:3], target[:3], rtol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_sum_of_squares_at_most_zero_is_a_set_of_equations(seed):
    rng = np.random.default_rng(seed)
    A, b, point = rng.normal(size=(3, 7)), rng.normal(size=3), rng.normal(size=7)
    problem = Problem(np.eye(7), -point, quadratic_constraints=[QuadraticConstraint(A.T @ A, -A.T @ b, -b @ b / 2)])
    result = solve(problem, eps_abs=1e-6, eps_rel=1e-6)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, point - np.linalg.pinv(A) @ (A @ point - b), atol=1e-5)
    assert solve(problem.replace(G=A[0], h=b[0] - 1)).status == "primal_infeasible"


def test_the_last_bit_of_a_limit_proves_no_ball_empty():
    ball = QuadraticConstraint(np.eye(1), [-3], np.nextafter(-4.5, -5))
    claim = {"status": "primal_infeasible", "x": [3], "z_quadratic": [1]}
    assert not certify(Problem(None, [1], quadratic_constraints=[ball]), claim)
