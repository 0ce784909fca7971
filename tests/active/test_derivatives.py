import pickle

import numpy as np
import pytest
import scipy.sparse as sp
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


def test_gradients_of_sparse_matrices_have_their_patterns():
    problem = PROBLEMS["planted 0"]
    solver = sparseqp.Solver(problem.replace(P=problem.P, A=problem.A, G=problem.G))
    gradients = solver.adjoint(solver.solve().x)
    for name in MATRICES:
        gradient, matrix = getattr(gradients, name), getattr(problem, name)
        assert (gradient.indptr.tolist(), gradient.indices.tolist()) == (
            matrix.indptr.tolist(),
            matrix.indices.tolist(),
        )
    assert_allclose(gradients.P.toarray(), gradients.P.toarray().T)


DENSE = {
    "P": np.diag([1.0, 2, 1, 3, 1]),
    "G": np.array([[1.0, 1, 0, 0, 0], [0, 0, 2, 0, 0]]),  # both active, and presolve takes the second for a bound
    "A": np.array([[0.0, 1, 0, -1, 0]]),
}
REST = {"q": [-3, -2, -4, 1, -1], "h": [1, 3], "b": [0.5], "ub": [9, 9, 9, 9, 0.25]}
SPARSE = {name: sp.csc_array(matrix) for name, matrix in DENSE.items()}
LOSS = np.array([1.0, -2, 3, 0.5, 2])


def updated(first, **changes):
    solver = sparseqp.Solver(sparseqp.Problem(**first, **REST))
    solver.solve()
    solver.update(**changes)
    return solver


def from_two_sided():
    rows, l, u = np.r_[DENSE["G"], DENSE["A"]], [-np.inf, -np.inf, 0.5], [1, 3, 0.5]
    return sparseqp.Problem.from_two_sided(DENSE["P"], REST["q"], rows, l, u).replace(ub=REST["ub"])


WAYS_TO_BE_DENSE = {
    "arrays": lambda: sparseqp.Solver(sparseqp.Problem(**DENSE, **REST)),
    "lists": lambda: sparseqp.Solver(sparseqp.Problem(**{name: M.tolist() for name, M in DENSE.items()}, **REST)),
    "two-sided": lambda: sparseqp.Solver(from_two_sided()),
    "renamed": lambda: sparseqp.Solver(sparseqp.Problem(**DENSE, **REST).replace(name="other")),
    "pickled": lambda: sparseqp.Solver(pickle.loads(pickle.dumps(sparseqp.Problem(**DENSE, **REST)))),
    "vector updated": lambda: updated(DENSE, h=REST["h"]),
    "matrices updated": lambda: updated(SPARSE, **DENSE),
    "resized": lambda: updated(
        DENSE | {"G": np.ones((2, 5))}, G=np.r_[DENSE["G"], np.zeros((1, 5))], h=[1, 3, 1], h_lower=None
    ),
}


@pytest.mark.parametrize("way", WAYS_TO_BE_DENSE)
def test_a_dense_matrix_has_a_gradient_at_its_zeros(way):
    solver = WAYS_TO_BE_DENSE[way]()
    solver.solve()
    gradients, problem = solver.adjoint(LOSS), solver.problem
    for name in MATRICES:
        matrix = getattr(problem, name).toarray()
        expected = np.zeros(matrix.shape)
        for entry in np.ndindex(matrix.shape):
            unit = np.zeros(matrix.shape)
            unit[entry] = 1
            change = {name: (unit + unit.T) / 2 if name == "P" else unit}
            expected[entry] = LOSS @ (moved(problem, change, STEP).x - moved(problem, change, -STEP).x) / (2 * STEP)
        assert np.abs(expected[matrix == 0]).max() > 0.1
        assert_allclose(getattr(gradients, name).toarray(), expected, atol=1e-5)
        assert getattr(problem, name).nnz == np.count_nonzero(matrix)  # the solve does no work on the zeros


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_last_given_sparse_keeps_its_pattern(name):
    solver = updated(DENSE, **{name: SPARSE[name]})
    solver.solve()
    gradients = solver.adjoint(LOSS)
    for other in MATRICES:
        assert getattr(gradients, other).nnz == (SPARSE[other].nnz if other == name else DENSE[other].size)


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


@pytest.mark.parametrize("loose", [{}, {"eps_abs": 1e-4, "eps_rel": 1e-4, "polish": False}], ids=str)
@pytest.mark.parametrize("name", PROBLEMS)
def test_an_earlier_result_serves_with_no_solve(name, loose):
    problem = PROBLEMS[name]
    solver, loss = sparseqp.Solver(problem), np.cos(np.arange(len(problem.q)))
    earlier = solver.solve(**loose)
    gradient, move = solver.adjoint(loss).q, solver.derivative(q=loss).x
    solver.update(q=problem.q + loss / 10)
    later = solver.solve()
    solver.update(q=problem.q)
    assert_allclose(solver.adjoint(loss, at=earlier).q, gradient, atol=1e-8)
    assert_allclose(solver.derivative(q=loss, at=earlier).x, move, atol=1e-8)
    assert solver.last_result is later
    with pytest.raises(sparseqp.InvalidProblem, match="at is no optimum of the current data"):
        solver.adjoint(loss, at=later)


def test_a_result_that_cannot_serve_is_refused():
    solver = sparseqp.Solver(PROBLEMS["reducible"])
    refused = {
        "at must be a Result, not dict": {"x": np.ones(8)},
        "its status is iteration_limit": sparseqp.solve(PROBLEMS["planted 0"], max_iter=1),
        "at does not fit the problem: x has": sparseqp.solve(PROBLEMS["planted 0"]),
    }
    for words, at in refused.items():
        with pytest.raises(sparseqp.InvalidProblem, match=words):
            solver.derivative(b=1, at=at)


@pytest.mark.parametrize("name", PROBLEMS)
def test_many_directions_are_each_alone_on_one_factorization(name):
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    solver, each = sparseqp.Solver(problem, polish=False), [direction(problem, rng) for _ in range(3)]
    result = solver.solve()
    stacked = {key: np.array([changes[key] for changes in each]) for key in each[0]}
    stacked |= {"A": [sp.csr_array(A) for A in stacked["A"]], "b": 2.0}
    moves, gradients = solver.derivative(**stacked), solver.adjoint(stacked["q"], dz=stacked["h"])
    for k, changes in enumerate(each):
        for rows, alone in zip(moves, solver.derivative(**changes | {"b": 2.0}), strict=True):
            assert_allclose(rows[k], alone, atol=1e-9)
        alone = solver.adjoint(changes["q"], dz=changes["h"])
        for key in (*VECTORS, *MATRICES):
            assert abs(getattr(gradients, key)[k] - getattr(alone, key)).sum() < 1e-8
    assert solver.info.factorizations == result.info.factorizations + 1
    assert len(pickle.loads(pickle.dumps(gradients)).P) == 3


def test_what_counts_as_many_directions():
    solver = sparseqp.Solver(PROBLEMS["reducible"])
    solver.solve()
    shapes = {(8,): (8,), (8, 1): (8,), (1, 8): (8,), (2, 8): (2, 8), (0, 8): (0, 8)}
    assert {given: solver.derivative(q=np.ones(given)).x.shape for given in shapes} == shapes
    assert solver.derivative(b=[[1], [2]]).x.shape == (2, 8)
    assert_allclose(solver.adjoint(sp.eye_array(8)).q, solver.derivative(q=np.eye(8)).x.T, atol=1e-9)
    with pytest.raises(sparseqp.InvalidProblem, match="directions differ: q has 2, h has 3"):
        solver.derivative(q=np.ones((2, 8)), h=np.ones((3, 4)))
    with pytest.raises(sparseqp.InvalidProblem, match=r"dx\[0\] has 2 entries; it needs 8"):
        solver.adjoint(np.ones((8, 2)))


ROWS = np.array([[1.0, 2, 0], [0, 1, 3]])
DEGENERATE = {
    "a bound with no multiplier": {"q": [0, 1, -1], "lb": 0},
    "a row with no multiplier": {"G": ROWS, "h": [3, 9]},
    "a row twice": {"G": ROWS[[0, 0]], "h": [1, 1]},
    "an equality twice": {"A": ROWS[[0, 0]], "b": [1, 1]},
    "a sum of equalities": {"A": [*ROWS, ROWS.sum(0)], "b": [1, 2, 3]},
    "an equality of fixed variables": {"A": ROWS[:1], "b": [3], "lb": [1, 1, 0], "ub": [1, 1, 9]},
    "a flat direction": {"P": np.ones((3, 3))},
    "an idle variable": {"P": np.diag([1, 1, 0]), "q": [1, 1, 0]},
}


@pytest.mark.parametrize("settings", [{}, {"presolve": False}, {"polish": False}], ids=str)
@pytest.mark.parametrize("name", [*DEGENERATE, *PROBLEMS])
def test_a_degenerate_point_is_told_from_a_regular_one(name, settings):
    problem = PROBLEMS.get(name) or sparseqp.Problem(**{"P": np.eye(3), "q": -np.ones(3)} | DEGENERATE[name])
    solver = sparseqp.Solver(problem, **settings)
    solver.solve()
    move = pickle.loads(pickle.dumps(solver.derivative(q=1)))
    assert len(move) == 4
    assert move.is_degenerate is solver.adjoint(1).is_degenerate is (name in DEGENERATE)
