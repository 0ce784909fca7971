"""The blocked kernel against dense arithmetic, on patterns that reach each of its paths."""

import multiprocessing
import signal
import threading

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._base.graph import TaskGraph
from sparseqp._linsolve.ordering import analyse
from sparseqp._linsolve.protocol import OutOfTime, Resources, Tally
from sparseqp._linsolve.supernodal import by_octets, multipliers, tasks
from sparseqp._linsolve.supernodal import solver as blocked
from sparseqp._linsolve.supernodal.solver import SupernodalSolver
from sparseqp._linsolve.symbolic import symbolic_factor
from tests.support.saddles import csc, solution


def random_graph(rng, n):
    return rng.random((n, n)) < rng.choice([0.5, 1.5, 4]) / n


def band(rng, n):
    return np.abs(np.subtract.outer(np.arange(n), np.arange(n))) <= rng.integers(0, 30)


def grid(rng, n):
    side, distance = int(n**0.5) + 1, np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return (distance == 1) | (distance == side)


def leaves_under_a_front(rng, n):
    """Each leaf touches all of the front, most of it, or one of a few small groups in it."""
    pattern, front = np.zeros((n, n), bool), n // 2
    groups = rng.random((4, front)) < np.array([[1], [0.7], [0.2], [0.1]])
    pattern[:front, :front], pattern[front:, :front] = True, groups[rng.integers(4, size=n - front)]
    return pattern


def dense(rng, n):
    return np.ones((n, n), bool)


PATTERNS = [random_graph, band, grid, leaves_under_a_front, dense]


@pytest.fixture(scope="module", autouse=True, params=["in_quads", "in_octets", "in_blas"])
def _each_multiplier(request):
    if request.param == "in_octets" and not by_octets.IS_SUPPORTED:
        pytest.skip("the processor lacks AVX-512")
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(blocked, "fastest_multiplier", getattr(multipliers, request.param))
        yield


def quasi_definite(pattern, seed, n, ordering="amd"):
    """In its order of elimination, with the signs of its pivots."""
    rng = np.random.default_rng(seed)
    M, signs = np.tril(pattern(rng, n) * rng.normal(size=(n, n)), -1), rng.choice([-1.0, 1.0], n)
    M += M.T
    M += np.diag(signs * (1 + np.abs(M * (np.outer(signs, signs) > 0)).sum(axis=0)))
    order = analyse(csc(np.tril(M)), ordering, Tally()).order
    return M[np.ix_(order, order)], signs[order]


def factor_of(M, signs, threads=2):
    lower = csc(np.tril(M))
    return SupernodalSolver(lower, signs, symbolic_factor(lower, np.arange(len(M), dtype=np.int32)), Resources(threads))


def solved(factor, rhs):
    assert factor.factor(np.inf)
    return solution(factor, rhs)


@given(st.sampled_from(PATTERNS), st.integers(0, 999), st.integers(1, 400), st.sampled_from(["amd", "metis"]))
def test_it_solves_as_a_dense_factorization_does(pattern, seed, n, ordering):
    (M, signs), rhs = quasi_definite(pattern, seed, n, ordering), np.cos(np.arange(n))
    factor = factor_of(M, signs)
    assert_allclose(solved(factor, rhs), np.linalg.solve(M, rhs), atol=1e-11)
    assert factor.regularized == 0


def cut_finely(monkeypatch):
    for name in ("LEAST_SHARED", "FACTOR_CUT", "SOLVE_CUT", "LEAST_SLICED_UPDATE"):
        monkeypatch.setattr(tasks, name, 0)
    monkeypatch.setattr(tasks, "SHORTEST_TASK", 1e-6)
    monkeypatch.setattr(tasks, "SOLVED_SLICE", 256)
    monkeypatch.setattr(multipliers, "LEAST_SLICE", 7)


@given(st.sampled_from(PATTERNS), st.integers(0, 999), st.integers(1, 300))
def test_it_solves_as_well_in_the_finest_tasks(pattern, seed, n):
    (M, signs), rhs = quasi_definite(pattern, seed, n), np.cos(np.arange(n))
    with pytest.MonkeyPatch.context() as monkeypatch:
        cut_finely(monkeypatch)
        assert_allclose(solved(factor_of(M, signs), rhs), np.linalg.solve(M, rhs), atol=1e-11)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_any_order_that_the_graphs_allow_gives_the_same_bits(monkeypatch, pattern):
    """Random predictions of the tasks' times shuffle them, so a missing dependency shows even on one thread."""
    cut_finely(monkeypatch)
    (M, signs), rhs, rng = quasi_definite(pattern, 0, 500), np.cos(np.arange(500)), np.random.default_rng(0)
    expected = solved(factor_of(M, signs, 1), rhs)

    def shuffled(*arguments):
        graph = TaskGraph(*arguments)
        rng.shuffle(graph.urgency)
        return graph

    monkeypatch.setattr(tasks, "TaskGraph", shuffled)
    for _ in range(3):
        assert_array_equal(solved(factor_of(M, signs, 1), rhs), expected)


def test_the_tasks_that_can_run_at_once_grow_with_the_problem():
    def useful_threads(side):
        line = sp.diags_array([1.0, 4, 1], offsets=[-1, 0, 1], shape=(side, side))
        M = sp.csc_array(sp.kronsum(sp.kronsum(line, line), line))
        order = analyse(csc(sp.tril(M)), "amd", Tally()).order
        lower = csc(sp.tril(M[order][:, order]))
        panels = blocked._panels(lower, symbolic_factor(lower, np.arange(side**3, dtype=np.int32)))
        return tasks.factor_tasks(*panels, multipliers.LEAST_SLICE).graph.useful_threads

    assert useful_threads(4) == 1
    assert 64 < useful_threads(40) > 2 * useful_threads(16)


@pytest.mark.parametrize("cut", ["as it is", "finely"])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_any_number_of_threads_gives_the_same_bits(monkeypatch, pattern, cut):
    if cut == "finely":
        cut_finely(monkeypatch)
    (M, signs), rhs = quasi_definite(pattern, 0, 1300), np.cos(np.arange(1300))
    alone = solved(factor_of(M, signs, 1), rhs)
    assert_allclose(M @ alone, rhs, atol=1e-10)
    for threads in (2, 7):
        factor = factor_of(M, signs, threads)
        for _ in range(3):
            assert_array_equal(solved(factor, rhs), alone)


@given(st.sampled_from(PATTERNS), st.integers(0, 999), st.integers(1, 120))
def test_the_panels_hold_every_entry_of_the_factor(pattern, seed, n):
    M, _ = quasi_definite(pattern, seed, n)
    lower, filled, held = csc(np.tril(M)), np.tril(M != 0), np.zeros((n, n), bool)
    for j in range(n):
        below = j + 1 + np.flatnonzero(filled[j + 1 :, j])
        filled[np.ix_(below, below)] |= np.tri(len(below), dtype=bool)
    shape = symbolic_factor(lower, np.arange(n, dtype=np.int32))
    panels = blocked._panels(lower, shape)[0]
    for first, end, rows in zip(
        panels.first, panels.first[1:], np.split(panels.rows, panels.row_start[1:]), strict=False
    ):
        held[first:end, first:end] = held[rows, first:end] = True
        assert_array_equal(rows, end + np.flatnonzero(filled[end:, first:end].any(axis=1)))
    assert (held >= filled).all()
    assert (shape.fill.nonzeros, shape.fill.stored, shape.fill.rows) == (filled.sum(), held.sum(), len(panels.rows))


def test_a_pivot_that_rounding_has_turned_is_regularized_in_place():
    """Two equal rows leave a last pivot of exactly 0. The system is consistent, so the answer is still a solution."""
    M = np.array([[2.0, 0, 1, 1], [0, 4, 1, 1], [1, 1, -1e-30, 0], [1, 1, 0, -1e-30]])
    factor, rhs = factor_of(M, np.array([1.0, 1, -1, -1])), M @ [1, 2, 3, 4]
    assert_allclose(M @ solved(factor, rhs), rhs, atol=1e-12)
    assert factor.regularized == 1


def test_an_overflow_fails_the_factorization():
    assert not factor_of(np.array([[1e-300, 1e200], [1e200, -1]]), np.array([1.0, -1])).factor(np.inf)


@pytest.fixture(scope="module")
def long_factor():
    n = 3000
    return factor_of(np.full((n, n), 1.0) + n * np.eye(n), np.ones(n))


def test_a_deadline_stops_it_midway_and_it_stays_usable(long_factor):
    with pytest.raises(OutOfTime):
        long_factor.factor(deadline=0.0)
    assert_allclose(solved(long_factor, 6000.0), 1)


def test_a_signal_is_handled_midway(long_factor):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            long_factor._factor.factor(lambda: signal.raise_signal(signal.SIGALRM))
    finally:
        signal.signal(signal.SIGALRM, before)
    assert_allclose(solved(long_factor, 6000.0), 1)


def test_other_threads_run_while_it_factors(long_factor):
    has_started, polls_seen, polls = threading.Event(), [], []
    watcher = threading.Thread(target=lambda: has_started.wait() and polls_seen.append(len(polls)))
    watcher.start()
    long_factor._factor.factor(lambda: (polls.append(0), has_started.set()))
    watcher.join()
    assert polls_seen[0] < len(polls)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_starts_threads_of_its_own(long_factor):
    expected, context = solved(long_factor, 6000.0), multiprocessing.get_context("fork")
    child = context.Process(target=lambda: exit(not np.array_equal(solved(long_factor, 6000.0), expected)))
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def test_offsets_in_the_factor_pass_32_bits():
    """A dense row and column, eliminated first, fill the whole factor. Only its pattern is built here."""
    n = 70_000
    lower = csc(sp.eye(n) + sp.coo_array((np.ones(n), (np.arange(n), np.zeros(n, int))), shape=(n, n)))
    panels = blocked._panels(lower, symbolic_factor(lower, np.arange(n, dtype=np.int32)))[0]
    assert 2**31 < n * (n + 1) // 2 <= panels.value_start[-1] < 1.01 * n * n / 2
