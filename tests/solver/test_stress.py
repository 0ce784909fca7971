"""Limits, interruptions, threads, pickles and long lives."""

import gc
import itertools
import pickle
import pkgutil
import re
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sparseqp
from sparseqp import MemoryLimitError, Problem, Solver, Status, certify, generators, solve
from tests.support.checks import assert_optimal, assert_same_bits, objective_at, residuals
from tests.support.planted import KINDS, in_units, with_farkas_vector, with_ray, with_solution

PROBLEM = with_solution(0, 60).problem


def assert_true_figures(problem, result):
    reported = (result.objective, result.primal_residual, result.dual_residual, result.gap)
    assert reported == pytest.approx((objective_at(problem, result.x), *residuals(problem, result)), abs=1e-9)


def at_iteration(number, action):
    """A callback that acts once."""
    waiting = [True]
    return lambda iteration: iteration.number == number and waiting and waiting.pop() and action()


@pytest.mark.parametrize("limit", [0, 1, 4])
def test_the_iteration_limit_keeps_an_iterate_with_its_true_figures(limit):
    result = solve(PROBLEM, max_iter=limit)
    assert (result.status, result.iterations) == ("iteration_limit", limit)
    assert_true_figures(PROBLEM, result)


def test_more_iterations_give_a_better_iterate():
    early, late = (max(residuals(PROBLEM, solve(PROBLEM, max_iter=limit))) for limit in (0, 5))
    assert late < early / 10


def test_a_time_limit_of_zero():
    result = solve(PROBLEM, time_limit=0)
    assert (result.status, result.iterations) == ("time_limit", 0)
    assert_true_figures(PROBLEM, result)


@pytest.mark.parametrize("stage", ["_prepare.prepared.presolve", "_kkt.plan.SchurPattern", "_kkt.plan.analyse"])
def test_the_time_limit_ends_set_up_after_the_stage_in_hand(monkeypatch, stage):
    work, problem = pkgutil.resolve_name(f"sparseqp.{stage}"), generators.cont3d(1000)

    def slowly(*arguments):
        found = work(*arguments)
        monkeypatch.setattr("sparseqp._linsolve.protocol.perf_counter", lambda: 1e15)
        return found

    monkeypatch.setattr(f"sparseqp.{stage}", slowly)
    result = solve(problem, time_limit=1000)
    assert (result.status, result.info.analyses) == ("time_limit", 0) and "set-up" in result.message
    assert (problem.lb <= result.x).all() and (result.x <= problem.ub).all()
    assert_true_figures(problem, result)
    assert Solver(problem, time_limit=1000).solve().status == "optimal"


def test_out_of_time_in_the_convexity_test_the_warm_start_comes_back(rng):
    F, x = rng.normal(size=(30, 30)), rng.normal(size=30)
    result = solve(Problem(F @ F.T, np.ones(30)), time_limit=0, warm_start=x)
    assert result.status == "time_limit" and (result.x == x).all() and result.x is not x
    assert result.objective == pytest.approx(x @ F @ F.T @ x / 2 + x.sum())


def test_the_time_limit_takes_effect_within_one_iteration():
    result = solve(PROBLEM, time_limit=0.3, callback=at_iteration(2, lambda: time.sleep(0.31)))
    assert result.status == "time_limit"
    assert result.iterations <= 3
    assert_true_figures(PROBLEM, result)


def test_a_callback_sees_each_iteration_and_cannot_disturb_the_run():
    numbers = []

    def scribble(iteration):
        numbers.append(iteration.number)
        assert iteration.objective == pytest.approx(objective_at(PROBLEM, iteration.x))
        iteration.x[:] = np.nan

    result = solve(PROBLEM, callback=scribble)
    assert numbers == list(range(1, result.iterations + 1))
    assert_same_bits(result, solve(PROBLEM))


def test_a_callback_stops_the_run():
    result = solve(PROBLEM, callback=lambda iteration: iteration.number == 3)
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert_true_figures(PROBLEM, result)


@pytest.mark.parametrize("error", [ZeroDivisionError, OverflowError, KeyError])
def test_an_error_in_a_callback_is_the_callers(error):
    def fail():
        raise error("from the callback")

    solver = Solver(PROBLEM, callback=at_iteration(2, fail))
    with pytest.raises(error, match="from the callback"):
        solver.solve()
    assert_optimal(PROBLEM, solver.solve())


def test_ctrl_c_raises_with_the_best_iterate_and_the_solver_lives_on():
    solver = Solver(PROBLEM, callback=at_iteration(3, lambda: signal.raise_signal(signal.SIGINT)))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            solver.solve()
    finally:
        signal.signal(signal.SIGINT, before)
    result = caught.value.result
    assert result is solver.last_result
    assert result.status == "interrupted"
    assert result.iterations <= 4
    assert_true_figures(PROBLEM, result)
    assert_optimal(PROBLEM, solver.solve())


def interrupted_at_call(count, action):
    """Runs the action with Ctrl-C at the nth entry to or return from the package's functions; says if it came."""
    left = [count]

    def trace(frame, event, argument):
        if frame.f_globals.get("__name__", "").startswith("sparseqp.") and frame.f_code.co_name != "<genexpr>":
            left[0] -= event in ("call", "return")
            if left[0] == 0:
                raise KeyboardInterrupt
            return trace
        return None

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        action()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


def test_ctrl_c_anywhere_in_an_update_or_a_solve_leaves_the_solver_usable():
    problem = with_solution(1, 10).problem

    def work():
        solver.update(P=2 * problem.P, q=-problem.q)
        solver.solve()

    for count in itertools.count(1):
        solver = Solver(problem)
        if not interrupted_at_call(count, work):
            break
        assert_optimal(solver.problem, solver.solve())
    assert count > 30


def test_a_factor_too_large_is_refused_with_its_size():
    problem = generators.cont2d(2000)
    size = Solver(problem).info.factor_bytes
    with pytest.raises(MemoryLimitError, match="memory_limit") as caught:
        solve(problem, memory_limit=size / 20)
    assert re.search(r"\d (bytes|[kKMG]i?B)", str(caught.value))
    assert solve(problem, memory_limit=2 * size).status == "optimal"


def varied_problems():
    solvable = [with_solution(2, 60, **kind).problem for kind in KINDS.values()]
    return [*solvable, with_farkas_vector(2), with_ray(2), generators.cont3d(1500), generators.cvxqp(600)]


def test_the_same_input_gives_the_same_bits_also_in_separate_threads():
    problems = varied_problems()
    alone = [solve(problem) for problem in problems]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            together = list(threads.map(solve, problems * 2))
    finally:
        sys.setswitchinterval(interval)
    for first, second in zip(alone * 2, together, strict=True):
        assert_same_bits(first, second)


def test_the_same_bits_in_another_process():
    problem = generators.cont3d(1500)
    program = (
        "import pickle, sys, sparseqp; pickle.dump(sparseqp.solve(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    output = subprocess.check_output([sys.executable, "-c", program], input=pickle.dumps(problem))
    assert_same_bits(pickle.loads(output), solve(problem))


def test_problems_and_results_pickle():
    named = PROBLEM.replace(name="größe", variable_names=[f"v {j}" for j in range(60)])
    result = solve(named, record=True, callback=lambda iteration: None)
    problem, twin = pickle.loads(pickle.dumps((named, result)))
    assert (problem.name, problem.variable_names) == (named.name, named.variable_names)
    assert not (problem.q.flags.writeable or problem.P.data.flags.writeable)
    assert (twin.status, twin.info, len(twin.history)) == (Status.optimal, result.info, len(result.history))
    assert_same_bits(twin, result)
    assert_same_bits(solve(problem), result)
    assert_same_bits(pickle.loads(pickle.dumps(sparseqp.Interrupted(result))).result, result)


def test_a_problem_unpickled_from_unaligned_buffers_solves():
    buffers = []
    frame = pickle.dumps(PROBLEM, protocol=5, buffer_callback=buffers.append)
    shifted = [memoryview(b"\0" + buffer.raw())[1:] for buffer in buffers]
    assert_same_bits(solve(pickle.loads(frame, buffers=shifted)), solve(PROBLEM))


def test_a_thousand_solves_leak_no_memory():
    psutil = pytest.importorskip("psutil")
    problem = with_solution(0, 40).problem
    solver = Solver(problem)

    def held_after(rounds):
        for step in range(rounds):
            solver.update(q=problem.q * (1 + step % 3))
            assert solver.solve().status == solve(problem).status == "optimal"
        gc.collect()
        return np.array([psutil.Process().memory_info().rss, sys.getallocatedblocks()])

    before = held_after(50)
    resident, blocks = held_after(500) - before
    # One factor lost in each solve would come to 5 MB, and one object to 1,000 blocks.
    assert resident < 2e6
    assert blocks < 500


def extreme_problems():
    plain = with_solution(3, 10).problem
    yield from (in_units(plain, objective=factor) for factor in (1e-300, 1e-150, 1e150, 1e300))
    yield from (in_units(plain, columns=factor) for factor in (1e-15, 1e100))
    yield plain.replace(G=plain.G * 1e300)
    yield plain.replace(A=plain.A * 1e-320)
    yield plain.replace(lb=-8e19, ub=8e19)
    yield Problem([[1e308, 1e308], [1e308, 1e308]], [1e308, -1e308], lb=-1, ub=1)
    yield Problem([[5e-324]], [1e308])
    yield Problem(None, [0], lb=0, ub=5e-324)


@pytest.mark.parametrize("index", range(12))
def test_extreme_data_give_an_honest_status_and_no_warning(index):
    problem = list(extreme_problems())[index]
    with warnings.catch_warnings(action="error"), np.errstate(all="raise"):
        result = solve(problem)
        holds = certify(problem, result).holds
        assert set(np.geterr().values()) == {"raise"}
    assert holds or result.status in ("stalled", "iteration_limit")


def test_a_solve_is_silent_unless_verbose(capfd):
    for problem in (PROBLEM, with_farkas_vector(0), with_ray(0)):
        solve(problem)
    assert capfd.readouterr() == ("", "")
    result = solve(PROBLEM, verbose=True)
    assert len(capfd.readouterr().out.splitlines()) > result.iterations


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_a_signal_gets_through_an_iteration_that_never_enters_the_interpreter():
    solver = Solver(generators.liswet(100_000))

    def interrupt(*_):
        if solver.info.factorizations > 1:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, 1e-3, 1e-3)
    try:
        with pytest.raises(sparseqp.Interrupted) as caught:
            solver.solve()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert caught.value.result.iterations < solver.solve().iterations - 3
