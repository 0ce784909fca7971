"""Adding and dropping rows and variables."""

import numpy as np
import pytest

from sparseqp import InvalidProblem, Problem, Solver, solve_many
from tests.support.checks import assert_optimal

N = 12


def cuts(seed=0, rows=20):
    rng = np.random.default_rng(seed)
    return 3 * rng.normal(size=N), rng.normal(size=(rows, N)), rng.uniform(0.5, 1, rows)


@pytest.mark.parametrize(
    ("first", "update", "x"),
    [
        ({}, {"G": [[-1, 0]], "h": [0]}, [0, -1]),
        ({"G": [[1, 1]], "h": [1]}, {"G": [[1, 1], [-1, 0]], "h": [1, 0]}, [0, -1]),
        ({"G": [[1, 0]], "h_lower": [1]}, {"G": np.eye(2), "h_lower": [1, 2]}, [1, 2]),
        ({"G": np.eye(2), "h_lower": [1, 2]}, {"G": [[0, 1]], "h_lower": [2]}, [-1, 2]),
        ({"G": np.eye(2), "h_lower": [1, 2], "h": 5}, {"G": None}, [-1, -1]),
        ({}, {"A": [[1, 1]], "b": [0]}, [0, 0]),
        ({"A": [[1, 1]], "b": [0]}, {"A": None}, [-1, -1]),
        ({}, {"P": np.eye(3), "q": [1, 2, 3]}, [-1, -2, -3]),
        ({"lb": 0}, {"P": [[1]], "q": [-2], "lb": 0}, [2]),
    ],
)
def test_only_what_was_given_must_be_given_again(first, update, x):
    solver = Solver(Problem(np.eye(2), [1, 1], **first))
    solver.solve()
    solver.update(**update)
    np.testing.assert_allclose(solver.solve().x, x, atol=1e-7)


def test_a_linear_program_gains_a_variable():
    solver = Solver(Problem(None, [1, 1], lb=1))
    solver.update(q=[1, 1, 1], lb=[1, 2, 3])
    np.testing.assert_allclose(solver.solve().x, [1, 2, 3], atol=1e-7)


@pytest.mark.parametrize(
    ("update", "words"),
    [
        ({"G": np.eye(2), "h": [1, 1]}, "h_lower has 1 entries.*needs 2; pass a new h_lower"),
        ({"A": np.eye(2)}, "pass a new b"),
        ({"G": np.eye(2), "h": [1], "h_lower": 0}, "h has 1 entries; it needs 2"),
    ],
)
def test_limits_that_were_given_are_never_guessed(update, words):
    problem = Problem(np.eye(2), [1, 1], [[1, 1]], [1], [[1, -1]], [0], h_lower=[0])
    solver = Solver(problem)
    with pytest.raises(InvalidProblem, match=words):
        solver.update(**update)
    assert solver.problem is problem


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("change", ["append", "prepend", "drop", "shuffle"])
def test_the_rows_that_stay_keep_their_active_set(change, seed):
    q, G, h = cuts(seed)
    solver = Solver(Problem(np.eye(N), q, G, h, np.ones(N), 0.1))
    first = solver.solve()
    G, h = np.vstack([G, G[np.argmax(first.z)]]), np.append(h, 100)  # a slack copy of an active row
    rows = {
        "append": np.arange(21),
        "prepend": np.roll(np.arange(21), 1),
        "drop": np.flatnonzero(first.z),
        "shuffle": np.random.default_rng(seed).permutation(21),
    }[change]
    solver.update(G=G[rows], h=h[rows])
    second = solver.solve()
    assert (second.info.warm_started, second.iterations) == (True, 1)
    np.testing.assert_allclose(second.z, np.append(first.z, 0)[rows], atol=1e-7)


def test_cutting_planes():
    q, G, h = cuts(rows=40)
    solver = Solver(Problem(np.eye(N), q))
    result, rows = solver.solve(), []
    while (violation := G @ result.x - h).max() > 1e-7:
        rows.append(violation.argmax())
        solver.update(G=G[rows], h=h[rows])
        result = solver.solve()
        assert result.info.warm_started
        assert_optimal(Problem(np.eye(N), q, G[rows], h[rows]), result)
    assert len(rows) > 3


def test_names_follow_their_rows():
    names = {"variable_names": ["a", "b"], "inequality_names": ["one", "G[0]", "three"], "equality_names": ["sum"]}
    solver = Solver(Problem(np.eye(2), [1, 1], [[1, 0], [0, 1], [1, 0]], [1, 2, 3], [1, 1], 0, **names))
    solver.update(G=[[5, 5], [1, 0], [0, 1], [1, 0]], h=[9, 3, 7, 1])
    assert solver.problem.inequality_names == ("G[0]_", "three", "G[0]", "one")
    solver.update(P=np.eye(3), q=[1, 1, 1], G=[[1, 0, 4]], h=[1], A=[1, 1, 1])
    p = solver.problem
    assert (p.variable_names, p.equality_names, p.inequality_names) == (("a", "b", "x[2]"), ("sum",), ("one",))


@pytest.mark.parametrize("warm_start", [False, True])
def test_scenarios_of_other_sizes_leave_nothing_behind(warm_start):
    q, G, h = cuts()
    base = {"P": np.eye(N), "q": q, "G": G[:5], "h": h[:5]}
    updates = [{"G": G, "h": h}, {"q": -q}, {"G": None, "h": None}, {"h_lower": -1}, {"G": G[:2], "h": h[:2]}, {}]
    for update, result in zip(updates, solve_many(Problem(**base), updates, warm_start=warm_start), strict=True):
        assert_optimal(Problem(**base | update), result)
