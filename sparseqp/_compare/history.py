"""A series of stored runs, as a table and as a picture."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import geometric_mean, median
from typing import TYPE_CHECKING

from sparseqp._compare import changes, report
from sparseqp._compare.baseline import Baseline
from sparseqp._compare.plots import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# So many problems get a colour and a name, those that moved most; the rest are grey.
MOST_NAMED = 9
MOST_TICKS = 12


def courses(runs: Sequence[Baseline]) -> dict[str, list[float]]:
    """Each problem's time in yardsticks, over its first; NaN where it failed or was not run."""
    times: dict[str, list[float]] = {}
    for position, run in enumerate(runs):
        for entry in run.entries:
            if entry.samples:
                course = times.setdefault(entry.label, [math.nan] * len(runs))
                course[position] = median(sample.relative for sample in entry.samples)
    return {label: [time / _known(course)[0] for time in course] for label, course in times.items()}


def markdown(runs: Sequence[Baseline]) -> str:
    table = [["date", "version", "processor", "passed", "time", "regressions"], [*["---"] * 3, "---:", "---:", "---"]]
    for previous, run, mean in zip([runs[0], *runs], runs, _means(runs), strict=False):
        found = (
            f"{change.label}: {change.finding}" for change in changes.between(previous, run) if change.is_regression
        )
        heading = run.date, run.versions.get("sparseqp", ""), run.machine.get("processor", "")
        passed = f"{sum(entry.passed for entry in run.entries)} of {len(run.entries)}"
        time = "" if math.isnan(mean) else report.figure(mean)
        table.append([*map(report.plain, heading), passed, time, report.plain("; ".join(found))])
    return report.as_table(table) + (
        "\n**time** is the geometric mean of each problem's time over its first, with the machine's speed taken out.\n"
        "**regressions** are against the run before.\n"
    )


def picture(runs: Sequence[Baseline]) -> Figure:
    figure = new_figure(9.0, 4.8)
    axes = figure.subplots()
    by_movement = sorted(courses(runs).items(), key=lambda item: min(_known(item[1])) / max(_known(item[1])))
    lines = axes.plot(_means(runs), color="black", linewidth=2.5, marker="o", zorder=3)
    names = ["geometric mean"]
    for label, course in by_movement[:MOST_NAMED]:
        lines += axes.plot(course, marker=".", linewidth=1)
        names.append(label)
    for _, course in by_movement[MOST_NAMED:]:
        axes.plot(course, color="0.8", linewidth=0.7, zorder=1)
    for position, run in enumerate(runs):
        if failed := sum(not entry.passed for entry in run.entries):
            axes.text(
                position,
                1,
                f"{failed} failed",
                color="red",
                ha="center",
                va="bottom",
                transform=axes.get_xaxis_transform(),
            )
    ticks = range(0, len(runs), math.ceil(len(runs) / MOST_TICKS))
    dates = [f"{runs[tick].date[: len('2000-01-01')]}\n{runs[tick].versions.get('sparseqp', '')}" for tick in ticks]
    axes.set_xticks(ticks, dates, rotation=45, fontsize="small", parse_math=False)
    axes.set_ylabel("time over that of the first run")
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3)
    for text in figure.legend(lines, names, loc="outside right upper", frameon=False).get_texts():
        text.set_parse_math(False)  # a file's name may hold dollars
    return figure


def _means(runs: Sequence[Baseline]) -> list[float]:
    lines = courses(runs).values()
    columns = (_known([course[position] for course in lines]) for position in range(len(runs)))
    return [geometric_mean(column) if column else math.nan for column in columns]


def _known(values: Sequence[float]) -> list[float]:
    return [value for value in values if not math.isnan(value)]
