"""The performance profile and the scaling plot."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sparseqp._compare.runs import Run, by_problem, solvers_of
from sparseqp._compare.solvers import SOLVERS
from sparseqp._io.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARKERS = "osv^Dx"
PANELS_ACROSS = 4


def ratios_to_best(runs: Sequence[Run]) -> dict[str, list[float]]:
    """For each solver, its time over the best on each problem that it passes, in rising order."""
    ratios: dict[str, list[float]] = {solver: [] for solver in solvers_of(runs)}
    for row in by_problem(runs):
        passed = [run for run in row if run.passed]
        for run in passed:
            ratios[run.solver].append(run.seconds / min(other.seconds for other in passed))
    return {solver: sorted(values) for solver, values in ratios.items()}


def profile(runs: Sequence[Run]) -> Figure:
    """Dolan and Moré's performance profile."""
    figure = new_figure(7.0, 4.2)
    axes = figure.subplots()
    ratios, problems = ratios_to_best(runs), len(by_problem(runs))
    widest = 2 * max((values[-1] for values in ratios.values() if values), default=1.0)
    for solver, values in ratios.items():
        shares = [count / problems for count in (*range(len(values) + 1), len(values))]
        axes.step([1.0, *values, widest], shares, where="post", markevery=[], **_style(solver))
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, widest), ylim=(0, 1.02), title=f"Performance profile, {problems} problems")
    axes.set(xlabel="time over that of the fastest solver", ylabel="share of problems solved within it")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return figure


def scaling(runs: Sequence[Run]) -> Figure:
    """Time against size: a panel for each family, and one of unjoined points for all files."""
    families = list(dict.fromkeys(run.family for run in runs))
    down = math.ceil(len(families) / PANELS_ACROSS)
    across = math.ceil(len(families) / down)
    figure = new_figure(max(7.0, 3.2 * across), 1.2 + 2.7 * down)
    for index, family in enumerate(families):
        axes = figure.add_subplot(down, across, index + 1, xscale="log", yscale="log", title=family or "files")
        panel = [run for run in runs if run.family == family]
        for solver in solvers_of(runs):
            points = sorted((run.variables, run.seconds) for run in panel if run.solver == solver and run.passed)
            axes.plot([p[0] for p in points], [p[1] for p in points], ls="-" if family else "", **_style(solver))
        if not any(run.passed for run in panel):
            axes.set(xlim=(1, 10), ylim=(1, 10), title=f"{axes.get_title()}: none passed")
        axes.set(xlabel="variables", ylabel="" if index % across else "seconds")
        axes.grid(alpha=0.3)
    figure.legend(handles=figure.axes[0].lines, loc="outside upper center", ncols=len(SOLVERS), frameon=False)
    return figure


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def _style(solver: str) -> dict[str, Any]:
    """A solver looks the same in every plot."""
    index = list(SOLVERS).index(solver)
    return {"label": solver, "color": f"C{index}", "marker": MARKERS[index], "markersize": 4}
