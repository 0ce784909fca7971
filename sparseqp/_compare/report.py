"""The runs as a Markdown table and as CSV."""

from __future__ import annotations

import csv
import io
import math
import os
import platform
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import astuple, fields
from pathlib import Path
from statistics import geometric_mean

from sparseqp._compare.runs import TOLERANCE, Run, by_problem, solvers_of
from sparseqp._compare.solvers import SOLVERS

# Added to each time before the geometric mean, so that problems of a millisecond do not decide it.
SHIFT_SECONDS = 0.01
# A spreadsheet would run a cell that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def shifted_geometric_mean(seconds: Iterable[float]) -> float:
    return geometric_mean([time + SHIFT_SECONDS for time in seconds]) - SHIFT_SECONDS


def markdown(runs: Sequence[Run], time_limit: float) -> str:
    solvers, rows = solvers_of(runs), by_problem(runs)
    table = [["problem", "variables", *solvers], ["---", *["---:"] * (1 + len(solvers))]]
    for row in rows:
        best = min((run.seconds for run in row if run.passed), default=math.nan)
        table.append([_plain(row[0].problem), f"{row[0].variables:,}", *(_cell(run, best) for run in row)])
    columns = list(zip(*rows, strict=True))
    table.append(["**passed**", "", *(f"{sum(run.passed for run in column)} of {len(rows)}" for column in columns)])
    charged = [[run.seconds if run.passed else time_limit for run in column] for column in columns]
    table.append(["**mean**", "", *(_figure(shifted_geometric_mean(times)) for times in charged)])
    table.append([f"**over {solvers[0]}**", "", *(_ratio(column, columns[0]) for column in columns)])
    versions = ", ".join(f"{name} {SOLVERS[name].version}" for name in solvers)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in table) + (
        f"\nSeconds for set-up and solve, with every answer checked to {TOLERANCE:g}. Means are geometric, shifted by "
        f"{SHIFT_SECONDS:g} s.\n"
        f"**mean** charges a failure the limit of {time_limit:g} s; **over {solvers[0]}** is the ratio of means on the "
        "problems that both pass.\n"
        f"{versions}; Python {platform.python_version()}; {_processor()}, {os.cpu_count()} cores.\n"
    )


def as_csv(runs: Sequence[Run]) -> str:
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(column.name for column in fields(Run))
    writer.writerows(map(_csv_cell, astuple(run)) for run in runs)
    return out.getvalue()


def _csv_cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        return "'" + value
    return "" if isinstance(value, float) and math.isnan(value) else value


def _cell(run: Run, best: float) -> str:
    if not run.passed:
        return run.verdict
    return f"**{_figure(run.seconds)}**" if run.seconds == best else _figure(run.seconds)


def _ratio(runs: Sequence[Run], baseline: Sequence[Run]) -> str:
    pairs = [(a.seconds, b.seconds) for a, b in zip(runs, baseline, strict=True) if a.passed and b.passed]
    if not pairs:
        return ""
    own, base = map(shifted_geometric_mean, zip(*pairs, strict=True))
    return _figure(own / base)


def _figure(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{value:.{max(0, 2 - math.floor(math.log10(value)))}f}"


def _plain(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", text)


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return found[1]
    return platform.processor() or platform.machine()
