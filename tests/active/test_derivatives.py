import numpy as np
import pytest
from numpy.testing import assert_allclose

import sparseqp
from tests.support.planted import with_solution

VECTORS, MATRICES, PARTS = ("q", "h", "h_lower", "b", "lb", "ub"), ("P", "A", "G"), ("x", "y", "z", "z_box")
STEP = 1e-6


def reducible():
    """Regular at its solution, with a fixed variable, active singleton and duplicate rows, and slack columns."""
    P = np.diag([1.0, 2, 1, 1, 3, 0, 0, 1])
    P[0, 1] = P[1, 0] = P[1, 4] = P[4, 1] = 0.5
    row = np.array([1.0, 1, 1, 0, 2, 0, 0, 0])
    G = [row, -2 * row, [0, 0, 0, -3, 0, 0, 0, 0], [1, -1, 0, 1, 0, 2, 0, 0]]
    lb, ub = np.full(8, -np.inf), np.full(8, np.inf)
    lb[4], ub[4], lb[5], ub[7] = 0.3, 0.3, 0.5, 0.1
    limits = {"h": [5, np.inf, 3, -1], "h_lower": [-np.inf, -2, -np.inf, -np.inf], "lb": lb, "ub": ub}
    return sparseqp.Problem(P, [-4, -3, -2, 5, 1, 0, 0.7, -1], G, A=[1, 0, 2, 0, 0, 0, -2, 0], b=1, **limits)


PROBLEMS = {"reducible": reducible()} | {f"planted {seed}": with_solution(seed, 20).problem for seed in (0, 1, 3)}


def direction(problem, rng):
    changes = {name: rng.normal(size=len(getattr(problem, name))) for name in VECTORS}
    changes["ub"] = np.where(problem.lb == problem.ub, changes["lb"], changes["ub"])
    for name in MATRICES:
        changes[name] = (getattr(problem, name).toarray() != 0) * rng.normal(size=getattr(problem, name).shape)
    return changes | {"P": changes["P"] + changes["P"].T}


def moved(problem, changes, step):
    return sparseqp.solve(problem.replace(**{name: getattr(problem, name) + step * d for name, d in changes.items()}))


@pytest.mark.parametrize("settings", [{}, {"presolve": False}, {"polish": False}], ids=str)
@pytest.mark.parametrize("name", PROBLEMS)
def test_forward_and_adjoint_match_finite_differences(name, settings):
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    solver, changes = sparseqp.Solver(problem, **settings), direction(problem, rng)
    result = solver.solve()
    ahead, behind = moved(problem, changes, STEP), moved(problem, changes, -STEP)
    differences = [(getattr(ahead, part) - getattr(behind, part)) / (2 * STEP) for part in PARTS]
    for found, expected in zip(solver.derivative(**changes), differences, strict=True):
        assert_allclose(found, expected, rtol=1e-4, atol=1e-4)

    dx, dy, dz, dz_box = weights = [rng.normal(size=len(part)) for part in differences]
    gradients = solver.adjoint(dx, dy=dy, dz=dz, dz_box=dz_box)
    slope = sum((getattr(gradients, name) * change).sum() for name, change in changes.items())
    assert slope == pytest.approx(sum(map(np.dot, weights, differences)), rel=1e-4)
    assert solver.info.analyses == 1
    assert solver.info.factorizations - result.info.factorizations <= 1


def test_matrix_gradients_have_the_matrices_patterns():
    solver = sparseqp.Solver(problem := PROBLEMS["planted 0"])
    gradients = solver.adjoint(solver.solve().x)
    for name in MATRICES:
        gradient, matrix = getattr(gradients, name), getattr(problem, name)
        assert (gradient.indptr.tolist(), gradient.indices.tolist()) == (
            matrix.indptr.tolist(),
            matrix.indices.tolist(),
        )
    assert_allclose(gradients.P.toarray(), gradients.P.toarray().T)


def test_at_a_kink_the_derivative_is_that_of_one_side():
    solver = sparseqp.Solver(sparseqp.Problem([[1]], [0], lb=0))  # x = max(−q, 0)
    solver.solve()
    assert solver.derivative(q=[1]).x.round(9).tolist() in ([0], [-1])


def test_derivatives_need_a_current_optimum():
    solver = sparseqp.Solver(PROBLEMS["reducible"])
    with pytest.raises(sparseqp.InvalidProblem, match="call solve"):
        solver.adjoint(np.ones(8))
    solver.solve()
    with pytest.raises(sparseqp.InvalidProblem, match="dx has 3 entries"):
        solver.adjoint(np.ones(3))
    with pytest.raises(sparseqp.InvalidProblem, match="'c' is no part"):
        solver.derivative(c=np.ones(8))
    solver.update(b=2)
    with pytest.raises(sparseqp.InvalidProblem, match="call solve"):
        solver.derivative(b=1)
