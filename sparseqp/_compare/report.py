"""The runs as a Markdown table and as CSV."""

from __future__ import annotations

import math
import os
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple, fields
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from sparseqp._compare.runs import Run, by_problem, solvers_of, tolerance_under
from sparseqp._compare.solvers import SOLVERS
from sparseqp._io import spreadsheet

# Added to each time before the geometric mean, so that problems of a millisecond do not decide it.
SHIFT_SECONDS = 0.01


def shifted_geometric_mean(seconds: Iterable[float]) -> float:
    return geometric_mean([time + SHIFT_SECONDS for time in seconds]) - SHIFT_SECONDS


def markdown(runs: Sequence[Run], time_limit: float, settings: Mapping[str, Any] | None = None) -> str:
    solvers, rows = solvers_of(runs), by_problem(runs)
    table = [["problem", "variables", *solvers], ["---", *["---:"] * (1 + len(solvers))]]
    for row in rows:
        best = min((run.seconds for run in row if run.passed), default=math.nan)
        table.append([plain(row[0].problem), f"{row[0].variables:,}", *(_cell(run, best) for run in row)])
    columns = list(zip(*rows, strict=True))
    table.append(["**passed**", "", *(f"{sum(run.passed for run in column)} of {len(rows)}" for column in columns)])
    charged = [[run.seconds if run.passed else time_limit for run in column] for column in columns]
    table.append(["**mean**", "", *(figure(shifted_geometric_mean(times)) for times in charged)])
    table.append([f"**over {solvers[0]}**", "", *(_ratio(column, columns[0]) for column in columns)])
    versions = ", ".join(f"{name} {SOLVERS[name].version}" for name in solvers)
    tolerance = tolerance_under(settings or {})
    changed = f"sparseqp ran with {spelt(settings)}.\n" if settings else ""
    return as_table(table) + (
        f"\nSeconds for set-up and solve, with every answer checked to {tolerance:g}. Means are geometric, shifted by "
        f"{SHIFT_SECONDS:g} s.\n"
        f"**mean** charges a failure the limit of {time_limit:g} s; **over {solvers[0]}** is the ratio of means on the "
        "problems that both pass.\n"
        f"{changed}{versions}; Python {platform.python_version()}; {processor()}, {os.cpu_count()} cores.\n"
    )


def as_table(rows: Iterable[Iterable[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in rows)


def spelt(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in sorted(settings.items()))


def as_csv(runs: Sequence[Run]) -> str:
    return spreadsheet.as_csv([[column.name for column in fields(Run)], *map(astuple, runs)])


def _cell(run: Run, best: float) -> str:
    if not run.passed:
        return run.verdict
    return f"**{figure(run.seconds)}**" if run.seconds == best else figure(run.seconds)


def _ratio(runs: Sequence[Run], baseline: Sequence[Run]) -> str:
    pairs = [(a.seconds, b.seconds) for a, b in zip(runs, baseline, strict=True) if a.passed and b.passed]
    if not pairs:
        return ""
    own, base = map(shifted_geometric_mean, zip(*pairs, strict=True))
    return figure(own / base)


def figure(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{value:.{max(0, 2 - math.floor(math.log10(value)))}f}"


def plain(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", spreadsheet.printable(text))


def processor() -> str:
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return found[1]
    return platform.processor() or platform.machine()
