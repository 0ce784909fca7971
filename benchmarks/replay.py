"""Estimates the time of a solve on more cores than the machine has: python -m benchmarks.replay PROBLEM...

One solve on one thread records the seconds of each task and what it waits for. That is replayed on p cores, by the
rules of the real scheduler. Whatever is in no task counts as serial. Memory bandwidth and caches are left out.
"""

import argparse
from heapq import heapify, heappop, heappush
from time import perf_counter, thread_time
from typing import NamedTuple
from unittest import mock

import numpy as np

import sparseqp
from sparseqp._base.blas import load_blas
from sparseqp._base.graph import TaskGraph
from sparseqp._base.team import record
from sparseqp._compare.cases import find
from sparseqp._run.progress import Progress

from ._common import require_optimal

# Assumed seconds: to hand a task over, and for the caller to signal a worker and the worker to start.
HAND_OVER, SIGNAL_AWAKE, SIGNAL_ASLEEP, WAKING = 5e-7, 2e-7, 3e-6, 5e-5
# Workers fall asleep after so many seconds without a job.
PATIENCE = 1e-4


class Job(NamedTuple):
    start: float
    end: float
    seconds: list
    graph: TaskGraph | None  # None for a loop, whose parts wait for nothing


def span_of(job, cores, are_awake=True):
    """The seconds of one job, in which a free core takes the most urgent task that is ready."""
    seconds, graph = np.asarray(job.seconds).tolist(), job.graph
    if graph is None:
        graph = TaskGraph(np.ones(len(seconds)), *np.zeros((2, 0), np.int32))
    needs, start, followers = graph.needs.tolist(), graph.follower_start.tolist(), graph.followers.tolist()
    rank, helpers = (-graph.urgency).tolist(), min(cores, graph.useful_threads, len(seconds)) - 1
    signal, delay = (SIGNAL_AWAKE, 0) if are_awake else (SIGNAL_ASLEEP, WAKING)
    ready = [(rank[task], task) for task, count in enumerate(needs) if count == 0]
    # A core arrives at the job, or finishes a task.
    events = [(helpers * signal, -1), *(((k + 1) * signal + delay, -1) for k in range(helpers))]
    heapify(ready)
    heapify(events)
    free, end = 0, 0.0
    while events:
        now, task = heappop(events)
        free += 1
        if task >= 0:
            end = now
            for follower in followers[start[task] : start[task + 1]]:
                needs[follower] -= 1
                if needs[follower] == 0:
                    heappush(ready, (rank[follower], follower))
        while free and ready:
            free, task = free - 1, heappop(ready)[1]
            heappush(events, (now + seconds[task] + (HAND_OVER if helpers else 0), task))
    return end


def replayed(jobs, start, end, cores):
    """The seconds between these two moments of the recording: in serial code, in loops, and in graphs."""
    serial, shared = 0.0, [0.0, 0.0]
    for job in jobs:
        if start <= job.start < end:
            serial += job.start - start
            shared[job.graph is not None] += span_of(job, cores, job.start - start < PATIENCE)
            start = job.end
    return np.array([serial + end - start, *shared])


def timed_solve(problem, threads, clock):
    """When the iteration, from the end of its first step to that of its last, and the whole solve started and ended."""
    steps = []

    def note(progress, name, value):  # a callback would add the work of reporting each step
        if name == "iterations" and value:
            steps.append(clock())
        object.__setattr__(progress, name, value)

    with mock.patch.object(Progress, "__setattr__", note):
        start = clock()
        result = sparseqp.solve(problem, threads=threads)
        end = clock()
    require_optimal(problem, result)
    return {"iteration": (steps[0], steps[-1]), "whole solve": (start, end)}


def recorded_solve(problem):
    record(jobs := [])
    try:
        parts = timed_solve(problem, 1, thread_time)
    finally:
        record(None)
    return [Job(*job) for job in jobs], parts


def report(name, problem, cores, checked):
    sparseqp.solve(problem, max_iter=1, polish=False)  # so that no timed run is the first to touch the memory
    jobs, parts = recorded_solve(problem)
    real = {threads: timed_solve(problem, threads, perf_counter) for threads in checked}
    for part, (start, end) in parts.items():
        shares = {p: replayed(jobs, start, end, p) for p in {1, *cores, *checked}}
        estimate, most = {p: seconds.sum() for p, seconds in shares.items()}, shares[max(cores)]
        cells = [name, part, f"{estimate[1]:.2f}", *(f"{estimate[1] / estimate[p]:.1f}" for p in cores)]
        cells.append(", ".join(f"{share:.0%}" for share in most / most.sum()))
        for threads, run in real.items():
            seconds = run[part][1] - run[part][0]
            cells.append(f"{seconds:.2f} ({estimate[threads] / seconds - 1:+.0%})")
        print("|", " | ".join(cells), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", help="files, folders, or FAMILY:SIZE[:SEED]")
    parser.add_argument("--cores", nargs="+", type=int, default=[2, 4, 8, 16], help="for the estimates")
    parser.add_argument("--check", nargs="*", type=int, default=[1, 2], help="the threads of real runs")
    options = parser.parse_args()
    load_blas()
    heads = ["problem", "part", "seconds on 1", *(f"estimated speed-up on {p}" for p in options.cores)]
    heads.append(f"serial, loops, graphs on {max(options.cores)}")
    heads += [f"real seconds on {threads} (error of the estimate)" for threads in options.check]
    print("|", " | ".join(heads), "|\n" + "|---" * len(heads) + "|")
    for case in find(options.problems, [10_000]):
        report(case.name, case.load(), options.cores, options.check)


if __name__ == "__main__":
    main()
