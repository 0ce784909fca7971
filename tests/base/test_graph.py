"""Graphs of tasks, and the recording of jobs. The kernels' own tests run the graphs."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sparseqp._base.graph import TaskGraph
from sparseqp._base.team import record
from sparseqp._base.threads import Threads
from sparseqp._base.vectors import dot


def graph_of(seconds, *pairs):
    return TaskGraph(np.array(seconds, float), *np.array(pairs, np.int32).reshape(-1, 2).T.copy())


def test_a_task_is_as_urgent_as_the_longest_chain_from_it():
    graph = graph_of([1, 2, 4, 8], (3, 1), (3, 2), (1, 0), (2, 0))
    assert_array_equal(graph.urgency, [1, 3, 5, 13])
    assert_array_equal(graph.needs, [2, 1, 1, 0])


def test_a_chain_wakes_no_worker():
    assert graph_of([1, 1, 1], (0, 1), (1, 2)).useful_threads == 1
    assert graph_of([1, 1, 1]).useful_threads >= 3


@pytest.mark.parametrize(("pairs", "cause"), [([(0, 1), (1, 0)], "circle"), ([(0, 2)], "does not exist")])
def test_a_graph_that_cannot_run_is_refused(pairs, cause):
    with pytest.raises(ValueError, match=cause):
        graph_of([1, 1], *pairs)


def test_a_long_loop_has_as_many_parts_as_its_length_asks_for():
    x = np.random.default_rng(0).normal(size=3_000_000)
    record(jobs := [])
    try:
        alone = dot(x, x)
    finally:
        record(None)
    [(start, end, seconds, graph)] = jobs
    assert (len(seconds), graph) == (96, None)
    assert 0 < sum(seconds) <= end - start
    assert alone == pytest.approx(x @ x, rel=1e-12)
    with Threads(20):
        assert dot(x, x) == alone
