"""From a finished comparison to a run that can be stored, or held against a stored one."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from sparseqp._compare import timing, yardstick
from sparseqp._compare.baseline import Baseline, Entry
from sparseqp._compare.cases import Case
from sparseqp._compare.process import SolverFailed
from sparseqp._compare.runs import Comparison, solvers_of
from sparseqp._io.faults import FormatWarning
from sparseqp._problem import Problem

# Threads that wait for each other feel every other program on the machine, and the yardstick does not.
STEADY_SETTINGS: Mapping[str, int] = {"threads": 1}


def timed(
    comparison: Comparison,
    cases: Sequence[Case],
    old: Baseline | None,
    is_stored: bool,
    progress: Callable[[str], None],
) -> Baseline:
    by_name = {case.name: case for case in cases}
    new = Baseline.begun_now(solvers_of(comparison.runs), comparison.settings, comparison.time_limit)
    new.entries = [Entry.of(run, by_name[run.problem].digest()) for run in comparison.runs]

    @lru_cache(maxsize=1)  # all the problems together may not fit in memory
    def problem_named(name: str) -> Problem:
        with warnings.catch_warnings(action="ignore", category=FormatWarning):  # shown at the first reading
            return by_name[name].load()

    def look(entry: Entry) -> list[yardstick.Sample]:
        progress(f"{entry.label}: timing")
        problem, settings = problem_named(entry.problem), comparison.settings_of(entry.solver)
        try:
            return yardstick.look(entry.solver, problem, comparison.time_limit, settings)
        except TimeoutError:  # it has passed once, so it is near the limit
            return []
        except SolverFailed as failure:
            entry.verdict, entry.note = "error", str(failure)
            return []

    timing.time_entries(new, old, look, is_stored)
    return new
