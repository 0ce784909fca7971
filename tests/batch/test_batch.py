import itertools
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import sparseqp
from sparseqp import InvalidProblem, NonConvexError, Problem, Result, solve, solve_many
from tests.support.checks import assert_optimal, assert_same_bits, assert_verdict
from tests.support.planted import with_solution

BASE = with_solution(0).problem
N = len(BASE.q)


def costs(count):
    return [{"q": BASE.q + np.random.default_rng(seed).normal(size=N)} for seed in range(count)]


def assert_all_solved(updates, results):
    for update, result in zip(updates, results, strict=True):
        assert_optimal(BASE.replace(**update), result)


@pytest.fixture(params=["here", "processes", "threads", "process executor"])
def place(request):
    if request.param in ("here", "processes"):
        yield {"workers": 1 if request.param == "here" else 2}
    else:
        with (ThreadPoolExecutor if request.param == "threads" else ProcessPoolExecutor)(2) as executor:
            yield {"executor": executor, "workers": 2}
    assert not multiprocessing.active_children()


def test_results_come_in_order_on_one_analysis(place):
    results = list(solve_many(BASE, costs(40), **place))
    assert_all_solved(costs(40), results)
    assert {result.info.analyses for result in results} == {1}


def test_each_update_applies_to_the_base_problem(place):
    denser = {"P": BASE.P.toarray() + 1}
    updates = [*costs(1), {"b": BASE.b + 0.1}, {}, {"lb": 5, "ub": 6}, denser, {"offset": 7}, {"lb": 1, "ub": 0}, {}]
    for update, result in zip(updates, solve_many(BASE, updates, **place), strict=True):
        fresh = solve(BASE.replace(**update))
        assert result.status == fresh.status
        if fresh.status == "optimal":
            assert result.objective == pytest.approx(fresh.objective, rel=1e-6)
            assert_verdict(BASE.replace(**update), result)


@pytest.mark.parametrize("warm_start", [False, True])
def test_an_answer_does_not_depend_on_order_or_worker(place, warm_start):
    forward = list(solve_many(BASE, costs(12), warm_start=warm_start))
    backward = list(solve_many(BASE, costs(12)[::-1], warm_start=warm_start, **place))
    assert_all_solved(costs(12), forward)
    assert any(result.info.warm_started for result in forward) == warm_start
    for first, second in zip(forward, backward[::-1], strict=True):
        assert_same_bits(first, second)


def test_a_bad_scenario_yields_its_error_and_loses_no_other(place):
    bad = [{"q": np.full(N, np.nan)}, {"P": -np.eye(N)}, {"cost": 1}, [1, 2], {"b": [1.0]}]
    outcomes = list(solve_many(BASE, itertools.chain(*zip(bad, costs(5), strict=True)), **place))
    assert_all_solved(costs(5), outcomes[1::2])
    for index, words in enumerate(["q[0] is nan", "convex", "'cost'", "mapping", "b has 1 entries"]):
        assert isinstance(outcomes[2 * index], InvalidProblem)
        assert words in str(outcomes[2 * index])
        assert outcomes[2 * index].__notes__ == [f"in scenario {2 * index} of solve_many"]


def test_a_fault_of_the_base_problem_is_raised(place):
    with pytest.raises(NonConvexError):
        list(solve_many(BASE.replace(P=-np.eye(N)), costs(3), **place))


def test_an_endless_source_is_read_only_a_little_ahead(place):
    drawn = itertools.count()
    with closing(solve_many(BASE, ({"offset": index} for index in drawn), **place)) as results:
        objectives = np.array([result.objective for result in itertools.islice(results, 50)])
    assert objectives - objectives[0] == pytest.approx(np.arange(50))
    assert next(drawn) <= 50 + 2 * 128


def test_a_source_may_reuse_its_array(place):
    def refilled(q):
        for update in costs(10):
            q[:] = update["q"]
            yield {"q": q}

    assert_all_solved(costs(10), solve_many(BASE, refilled(np.empty(N)), **place))


def test_an_error_in_the_source_comes_after_the_results_before_it(place):
    def failing():
        yield from costs(3)
        raise OSError("the file of scenarios is cut short")

    results = solve_many(BASE, failing(), **place)
    assert_all_solved(costs(3), itertools.islice(results, 3))
    with pytest.raises(OSError, match="cut short"):
        next(results)


def test_no_updates_give_no_results(place):
    assert list(solve_many(BASE, [], **place)) == []


def test_settings_reach_the_workers(place):
    assert [result.status for result in solve_many(BASE, costs(2), max_iter=1, **place)] == ["iteration_limit"] * 2


MARKED = {"offset": 1e15}


def die_on_marked(iteration):
    if iteration.objective > 1e14:
        os._exit(1)


def hang_on_marked(iteration):
    if iteration.objective > 1e14:
        time.sleep(3600)


def test_a_scenario_that_kills_its_process_loses_no_other():
    updates = costs(24)
    outcomes = list(solve_many(BASE, [*updates[:9], MARKED, *updates[9:], MARKED], workers=2, callback=die_on_marked))
    assert isinstance(outcomes.pop(), BrokenExecutor)
    assert isinstance(outcomes.pop(9), BrokenExecutor)
    assert_all_solved(updates, outcomes)


def test_a_broken_executor_of_the_callers_is_raised():
    with ProcessPoolExecutor(1) as executor, pytest.raises(BrokenExecutor):
        list(solve_many(BASE, [MARKED, *costs(3)], executor=executor, callback=die_on_marked))


def test_closing_does_not_wait_for_the_solves_in_hand():
    with closing(solve_many(BASE, [{}, *[MARKED] * 9], workers=2, callback=hang_on_marked)) as results:
        assert_optimal(BASE, next(results))
    assert not multiprocessing.active_children()


# Reached only by a test that hangs.
PATIENCE_SECONDS = 120


def test_an_executor_that_is_shut_down_gives_what_it_finished_and_then_its_error():
    reached, release, outcomes = threading.Event(), threading.Event(), []

    def pause_on_marked(iteration):
        if iteration.objective > 1e14:
            reached.set()
            release.wait()

    def drain():
        try:
            outcomes.extend(stream)
        except RuntimeError as error:
            outcomes.append(error)

    executor = ThreadPoolExecutor(1)
    stream = solve_many(BASE, [*costs(2), MARKED, *costs(20)], executor=executor, workers=2, callback=pause_on_marked)
    outcomes.append(next(stream))
    reached.wait(PATIENCE_SECONDS)
    executor.shutdown(wait=False, cancel_futures=True)
    release.set()
    (reader := threading.Thread(target=drain, daemon=True)).start()
    reader.join(PATIENCE_SECONDS)
    assert [type(outcome) for outcome in outcomes] == [Result, Result, Result, RuntimeError]
    assert_all_solved(costs(2), outcomes[:2])


INTERRUPTED = """
import os, signal, sys, time, sparseqp.generators

def hang_on_marked(iteration):
    if iteration.objective > 1e14 and not os.path.exists("interrupted"):
        open("hanging", "w").close()
        time.sleep(3600)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    problem, updates = sparseqp.generators.cvxqp(20), [{}, *[{"offset": 1e15}] * 3]
    results = sparseqp.solve_many(problem, updates, workers=2, callback=hang_on_marked)
    print(next(results).status, flush=True)
    while not os.path.exists("hanging"):
        time.sleep(0.01)
    try:
        os.killpg(0, signal.SIGINT)  # as a terminal does
        time.sleep(3600)
    except KeyboardInterrupt:
        if sys.argv[1] == "exits":
            raise
    open("interrupted", "w").close()
    print(*(result.status for result in results))
"""


@pytest.mark.parametrize(("then", "code", "results"), [("exits", -signal.SIGINT, 1), ("goes on", 0, 4)])
def test_ctrl_c_in_the_callers_loop_ends_the_solves_in_hand_and_loses_none(then, code, results, tmp_path):
    (program := tmp_path / "program.py").write_text(INTERRUPTED)
    done = subprocess.run(
        [sys.executable, program, then],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(sparseqp.__file__).parents[1])},
        start_new_session=True,
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert (done.returncode, done.stdout.split()) == (code, ["optimal"] * results)
    assert done.stderr.count("Traceback") == (then == "exits")


def test_a_child_that_exits_leaves_its_parents_batch_running():
    stream = solve_many(BASE, costs(60), workers=2)
    results = [next(stream)]
    (child := multiprocessing.Process(target=int)).start()
    child.join()
    assert_all_solved(costs(60), [*results, *stream])


class CachingExecutor(ThreadPoolExecutor):
    """Like Dask, answers a call that it has seen with the same future. Its first tasks are lost with their worker."""

    def __init__(self, lost):
        super().__init__(1)
        self.lost, self.seen = lost, {}

    def submit(self, *call):
        if (key := pickle.dumps(call)) not in self.seen:
            self.seen[key] = super().submit(*call) if len(self.seen) >= self.lost else super().submit(divmod, 1, 0)
        return self.seen[key]


def test_a_retry_is_not_answered_from_a_cache():
    with CachingExecutor(lost=3) as executor:
        assert_all_solved(costs(3), solve_many(BASE, costs(3), executor=executor))


def test_spawned_processes_work():
    program = (
        "import multiprocessing, sparseqp; multiprocessing.set_start_method('spawn');"
        "results = sparseqp.solve_many(sparseqp.Problem([[1]], [0]), [{'q': [-1]}, {'q': [-2]}], workers=2);"
        "print([round(float(result.x[0]), 6) for result in results])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[1.0, 2.0]\n"


def test_a_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    # Without a dashboard the scheduler still serves HTTP, by default on every interface.
    on_loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options, scheduler_kwargs=on_loopback) as cluster, cluster.get_client() as client:
        processes = set(client.run(os.getpid).values())
        stream = solve_many(BASE, costs(150), executor=client.get_executor(), workers=2)
        results = list(itertools.islice(stream, 10))
        victim = next(child for child in multiprocessing.active_children() if child.pid in processes)
        victim.kill()
        results += stream
        assert victim.pid not in client.run(os.getpid, on_error="ignore").values()
    assert_all_solved(costs(150), results)
    assert {result.info.analyses for result in results} == {1}


def test_the_progress_bar_counts_scenarios(capsys):
    pytest.importorskip("tqdm")
    assert all(isinstance(result, Result) for result in solve_many(BASE, costs(3), progress=True))
    assert "3/3" in capsys.readouterr().err


def test_a_missing_progress_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r"sparseqp\[progress\]"):
        solve_many(BASE, [], progress=True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"updates": {"q": [1]}}, "iterable of mappings"),
        ({"updates": 3}, "iterable of mappings"),
        ({"workers": 0}, "workers=0"),
        ({"workers": 1.5}, "workers=1.5"),
        ({"executor": "dask"}, "get_executor"),
        ({"max_iters": 3}, "max_iter"),
        ({"problem": np.eye(2)}, "Problem"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(arguments, words):
    with pytest.raises(InvalidProblem, match=words):
        solve_many(**{"problem": Problem([[1]], [0]), "updates": []} | arguments)
