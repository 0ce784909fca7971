"""Watches a run for the user: the limits, the callback, the history and the printed table."""

from __future__ import annotations

from math import inf
from time import perf_counter

from sparseqp._checks.measures import Measures
from sparseqp._result import Info, Iteration, Status
from sparseqp._settings import Settings
from sparseqp._types import Vector

HEADER = f"{'iter':>4}  {'objective':>15}  {'primal':>8}  {'dual':>8}  {'gap':>8}  {'step':>6}  {'seconds':>8}"


class Progress:
    """Counts the iterations of one solve. `spent` is set-up time that counts towards the time limit."""

    def __init__(self, settings: Settings, default_max_iter: int, spent: float = 0.0) -> None:
        self.settings, self.iterations, self._start = settings, 0, perf_counter() - spent
        self.max_iter = default_max_iter if settings.max_iter is None else settings.max_iter
        self._time_limit = inf if settings.time_limit is None else settings.time_limit
        self.is_watched = settings.verbose or settings.record or settings.callback is not None
        self.history: list[Iteration] = []
        self.polish_seconds, self._stop_asked = 0.0, False

    def seconds(self) -> float:
        return perf_counter() - self._start

    def deadline(self) -> float:
        return self._start + self._time_limit

    def is_late(self) -> bool:
        return self._time_limit < inf and self.seconds() >= self._time_limit

    def reason_to_stop(self) -> Status | None:
        if self._stop_asked:
            return Status.interrupted
        if self.iterations >= self.max_iter:
            return Status.iteration_limit
        return Status.time_limit if self.is_late() else None

    def show(self, x: Vector, measures: Measures, step: float) -> None:
        """Report the current iterate; worth its cost only if `is_watched`."""
        iteration = Iteration(
            number=self.iterations,
            objective=measures.objective,
            primal_residual=measures.primal_residual,
            dual_residual=measures.dual_residual,
            gap=measures.gap,
            step=step,
            seconds=self.seconds(),
            x=x.copy(),
        )
        if self.settings.record:
            self.history.append(iteration)
        self.say(
            f"{iteration.number:4}  {measures.objective:15.8e}  {measures.primal_residual:8.1e}  "
            f"{measures.dual_residual:8.1e}  {measures.gap:8.1e}  {step:6.4f}  {iteration.seconds:8.3f}"
        )
        if self.settings.callback is not None and self.settings.callback(iteration):
            self._stop_asked = True

    def say(self, line: str) -> None:
        if self.settings.verbose:
            print(line, flush=True)

    def open(self, info: Info) -> None:
        if info.form != "none":
            size = (
                f"{info.factor_nonzeros:,} nonzeros, {info.factor_bytes / 1e6:,.1f} MB, {info.factor_flops:.1e} flops"
            )
            self.say(f"{info.form} form, {info.ordering} order, {info.kernel} kernel; factor of {size}")
        self.say(HEADER)
