import numpy as np
import pytest

from sparseqp import InvalidProblem, Problem, solve
from sparseqp.classic import WorkingSet
from sparseqp.classic._qp_methods.active_set import CycleGuard
from tests.classic.problems import assert_kkt, planted


def test_walks_from_a_vertex_along_the_edges():
    """The nearest point to (3, 0.5) of the unit square: drop x ≥ 0, meet x ≤ 1, drop y ≥ 0, stop halfway."""
    problem = Problem(np.eye(2), [-3, -0.5], lb=0, ub=1)
    result = solve(problem, method="active_set", working_set=WorkingSet(bounds=[-1, -1]), record=True)
    np.testing.assert_allclose([it.x for it in result.history], [[0, 0], [0, 0], [1, 0], [1, 0], [1, 0.5]], atol=1e-12)
    assert result.info.analyses == 1


def test_an_interior_point_result_is_finished_at_once():
    problem, x, _ = planted(5, n=40, inequalities=20)
    result = solve(problem, method="active_set", x0=solve(problem, polish=False, eps_abs=1e-5))
    assert result.iterations <= 2 < solve(problem, method="active_set").iterations
    np.testing.assert_allclose(result.x, x, atol=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_any_working_set_leads_to_the_answer(seed):
    """Most of these hold more limits than there are variables, and contradict each other."""
    problem, x, _ = planted(seed)
    rng = np.random.default_rng(seed)
    result = solve(problem, method="active_set", working_set=WorkingSet(*(rng.integers(-1, 2, k) for k in (8, 12))))
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, x, atol=1e-8)


def test_beales_example_does_not_cycle():
    G = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    problem = Problem(None, [-0.75, 20, -0.5, 6], G, [0, 0, 1], lb=0)
    result = solve(problem, method="active_set", working_set=WorkingSet(bounds=[-1] * 4))
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(-1.25)


@pytest.mark.parametrize("by_index", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_many_dependent_rows_through_one_vertex(seed, by_index, monkeypatch):
    if by_index:
        monkeypatch.setattr(CycleGuard, "note", lambda self, side, has_moved: setattr(self, "is_cycling", True))
    rng = np.random.default_rng(seed)
    G = rng.integers(-2, 3, (30, 6))
    G = np.vstack([G, G[:10], G[:10] + G[10:20]])
    problem = Problem(None, -G.T @ rng.random(50), G, np.zeros(50), lb=-1, ub=1)
    result = solve(problem, method="active_set", presolve=False)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(0, abs=1e-9)


def test_the_guard_notices_a_working_set_that_returns():
    guard, first, second = CycleGuard(), np.array([1.0, 0]), np.array([0, -1.0])
    for side, has_moved, is_cycling in ((first, 1, 0), (second, 0, 0), (first, 0, 1), (second, 1, 0)):
        guard.note(side, has_moved)
        assert guard.is_cycling == is_cycling


@pytest.mark.parametrize(
    ("working_set", "words"),
    [([0, 1], "must be a"), (WorkingSet(bounds=[1, 0]), r"bounds\[0\] is 1"), (WorkingSet(bounds=[0]), "needs 2")],
)
def test_refuses_an_impossible_working_set(working_set, words):
    with pytest.raises(InvalidProblem, match=words):
        solve(Problem(np.eye(2), [1, 1], lb=0), method="active_set", working_set=working_set)
