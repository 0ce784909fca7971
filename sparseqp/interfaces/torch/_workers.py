"""Solves a batch, and comes back to its answers for their adjoints, on solvers that keep their analyses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Event, Lock
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sparseqp._base.machine import usable_cores
from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._settings import parse_settings
from sparseqp._solver import Solver
from sparseqp._types import Csc, Data, Mask, Positions, Vector
from sparseqp.interfaces.torch._samples import Samples

# A worker keeps so many solvers: for whole groups, the last group of a batch, a shorter batch, and lone samples.
KEPT_SOLVERS = 4
# Samples share the scales of their group's test, so one that is smaller than another by this factor is solved again.
UNEVEN = 1e3

Job = TypeVar("Job")
Done = TypeVar("Done")


class Solved(NamedTuple):
    group: range
    result: Result


class Worker:
    """One thread's solvers, by the length of the group and the threads that each may use."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings, self.threads, self._dropped_analyses = settings, 1, 0
        self._solvers: dict[tuple[object, ...], tuple[Solver, dict[str, Data]]] = {}

    @property
    def analyses(self) -> int:
        return self._dropped_analyses + sum(solver.info.analyses for solver, _ in self._solvers.values())

    def solve(self, samples: Samples, group: range, start: Result | None) -> list[Solved]:
        """Whatever goes wrong in a group is traced to its samples, by solving each alone."""
        if len(group) == 1:
            return [self._solve_alone(samples, group.start, start)]
        with suppress(InvalidProblem):
            solver = self._holding(samples, group)
            if (result := solver.solve(start)).status == Status.optimal:
                small = group.start + _outweighed(result, solver.problem.q, len(group))
                return [Solved(group, result), *(self._solve_alone(samples, k) for k in small.tolist())]
        return [self._solve_alone(samples, k) for k in group]

    def _solve_alone(self, samples: Samples, k: int, start: Result | None = None) -> Solved:
        try:
            return Solved(group := range(k, k + 1), self._holding(samples, group).solve(start))
        except InvalidProblem as error:
            raise type(error)(f"in sample {k}, {error}") from None

    def adjoint(self, samples: Samples, solved: Solved, dx: Vector) -> dict[str, Vector]:
        gradients = self._holding(samples, solved.group).adjoint(dx.ravel(), at=solved.result)
        return {name: getattr(gradients, name) for name in ("q", "h", "h_lower", "b", "lb", "ub")}

    def _holding(self, samples: Samples, group: range) -> Solver:
        """A solver with this group's data. It is given only those that differ from what it holds."""
        key, data = (len(group), self.threads, *samples.shapes()), samples.data_of(group)
        solver, held = self._solvers.get(key, (None, {}))
        changes = {name: _as_argument(part) for name, part in data.items() if not _is_same(part, held.get(name))}
        if solver is None:
            solver = Solver(Problem(changes.pop("P", None), **changes), **self._settings | {"threads": self.threads})
        elif changes:
            solver.update(**changes)
        self._solvers.pop(key, None)
        self._solvers[key] = solver, data  # the one used longest ago comes first
        if len(self._solvers) > KEPT_SOLVERS:
            self._dropped_analyses += self._solvers.pop(next(iter(self._solvers)))[0].info.analyses
        return solver


class Workers:
    """Serves one call at a time. A copy or a pickle has the settings only."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings, self.parsed, self._lock = settings, parse_settings(settings), Lock()
        self._workers: list[Worker] = []
        self._starts: dict[tuple[object, ...], Result] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, (self._settings,)

    @property
    def analyses(self) -> int:
        return sum(worker.analyses for worker in self._workers)

    def solve(self, samples: Samples) -> list[Solved]:
        """A sample starts from the answer at its place in the last batch, or else from its solver's last.

        Where two answers hold the same sample, the later counts.
        """
        shapes, starts = samples.shapes(), self._starts

        def work(worker: Worker, group: range) -> list[Solved]:
            return worker.solve(samples, group, starts.get((group, shapes)))

        solved = [each for found in self._spread(work, samples.groups()) for each in found]
        if self.parsed.warm_start:
            self._starts = {(group, shapes): result for group, result in solved if result.status == Status.optimal}
        return solved

    def adjoint(self, samples: Samples, solved: list[Solved], dx: Vector) -> dict[str, Vector]:
        """The gradients in the vectors, with a row for each sample: of zeros, for one that has no optimum."""
        # The adjoint is linear, so each sample's loss is brought to one size. One that overflowed passes on as nan.
        dx = np.where(optimal_samples(solved, samples.size)[:, None], dx, 0.0)
        sizes = np.abs(dx).max(axis=1, keepdims=True, initial=0.0)
        is_finite = sizes < np.inf
        dx = np.where(is_finite, dx, 0.0) / np.where(is_finite & (sizes > 0), sizes, 1.0)
        optima = [each for each in solved if each.result.status == Status.optimal]

        def work(worker: Worker, each: Solved) -> dict[str, Vector]:
            return worker.adjoint(samples, each, dx[each.group])

        rows = {name: samples.matrices[name].rows if name in samples.matrices else 0 for name in "GA"}
        n = dx.shape[1]
        lengths = {"q": n, "lb": n, "ub": n, "h": rows["G"], "h_lower": rows["G"], "b": rows["A"]}
        out = {name: np.zeros((samples.size, length)) for name, length in lengths.items()}
        for (group, _), gradients in zip(optima, self._spread(work, optima, backwards=True), strict=True):
            for name, gradient in gradients.items():
                out[name][group] = gradient.reshape(len(group), -1) * np.where(is_finite, sizes, np.nan)[group]
        return out

    def _spread(self, work: Callable[[Worker, Job], Done], jobs: Sequence[Job], backwards: bool = False) -> list[Done]:
        """Jobs are dealt in turn, so that a run repeats itself. Going backwards, a worker begins with what it holds."""
        threads, done, stop = self.parsed.threads or usable_cores(), dict[int, Done](), Event()
        count = max(min(threads, len(jobs)), 1)

        def serve(number: int) -> None:
            self._workers[number].threads = threads // count
            for k in range(number, len(jobs), count)[:: -1 if backwards else 1]:
                if not stop.is_set():
                    done[k] = work(self._workers[number], jobs[k])

        with self._lock, ThreadPoolExecutor(max(count - 1, 1)) as pool:
            self._workers += [Worker(self._settings) for _ in range(len(self._workers), count)]
            others = [pool.submit(serve, number) for number in range(1, count)]
            try:
                serve(0)
                for other in others:
                    other.result()
            finally:
                stop.set()
        return [done[k] for k in range(len(jobs))]


def optimal_samples(solved: list[Solved], size: int) -> Mask:
    is_optimal = np.zeros(size, bool)
    for group, result in solved:
        is_optimal[group] = result.status == Status.optimal
    return is_optimal


def _outweighed(result: Result, q: Vector, count: int) -> Positions:
    """The samples whose x is far smaller than another's, or whose costs and multipliers are. Zero loses no digits."""
    is_small = np.zeros(count, bool)
    for parts in ([result.x], [q, result.y, result.z, result.z_box]):
        sizes = np.abs(np.hstack([part.reshape(count, -1) for part in parts])).max(axis=1, initial=0.0)
        is_small |= (sizes > 0) & (UNEVEN * sizes < sizes.max())
    return np.flatnonzero(is_small)


def _is_same(new: Data, old: Data) -> bool:
    if isinstance(new, Csc):
        return old is not None and new.has_pattern_of(old) and np.array_equal(new.data, old.data)
    return old is not None and np.array_equal(new, old)


def _as_argument(part: Data) -> Data:
    return part.to_scipy() if isinstance(part, Csc) else part
