"""The plot that compares the convergence of methods."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from pathlib import Path

from sparseqp._errors import InvalidProblem
from sparseqp._io.atomic import replacing
from sparseqp._result import Result

PANELS = {"primal_residual": "primal residual", "dual_residual": "dual residual", "gap": "gap"}
INCHES = (11.0, 3.8)
# Beyond this many iterates the markers would hide the line.
MOST_MARKERS = 60
# A run this many times longer than another would squeeze it against the axis, unless that is logarithmic.
UNEVEN_LENGTHS = 20


def convergence(results: Mapping[str, Result], path: str | os.PathLike[str]) -> None:
    """Draw the residuals and the gap against the iteration, one line for each result solved with `record=True`.

    The suffix of `path` chooses the format, such as .png, .svg or .pdf. A measure that is exactly zero is left out.
    """
    _require_histories(results)
    try:
        from matplotlib.backend_bases import FigureCanvasBase
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError("plots need matplotlib; install it with: pip install 'sparseqp[plot]'") from error
    kind, kinds = Path(path).suffix[1:].lower(), FigureCanvasBase.get_supported_filetypes()
    if kind not in kinds:
        raise InvalidProblem(f"cannot tell a picture format from {os.fspath(path)!r}; end it in .png, .svg or .pdf")

    figure = Figure(figsize=INCHES, layout="constrained")
    lengths = [len(result.history) for result in results.values()]
    for position, (measure, title) in enumerate(PANELS.items(), start=1):
        axes = figure.add_subplot(1, len(PANELS), position, title=title, xlabel="iteration", yscale="log")
        if max(lengths) > UNEVEN_LENGTHS * min(lengths):
            axes.set_xscale("symlog", linthresh=1)
        axes.grid(alpha=0.3)
        for result in results.values():
            numbers = [iterate.number for iterate in result.history]
            values = [_drawable(getattr(iterate, measure)) for iterate in result.history]
            axes.plot(numbers, values, marker="." if len(numbers) <= MOST_MARKERS else "")
    # Labels are set afterwards, as a legend hides those that begin with "_" and reads "$" as mathematics.
    legend = figure.legend(figure.axes[0].lines, ["-"] * len(results), loc="outside right upper")
    for text, label in zip(legend.get_texts(), results, strict=True):
        text.set(text=str(label), parse_math=False, usetex=False)
    with replacing(path) as file:
        figure.savefig(file, format=kind)


def _drawable(value: float) -> float:
    return value if 0 < value < math.inf else math.nan


def _require_histories(results: Mapping[str, Result]) -> None:
    if not isinstance(results, Mapping) or not results:
        raise InvalidProblem("results must map at least one label to a Result, as in {'barrier': result}")
    for label, result in results.items():
        if not isinstance(result, Result):
            raise InvalidProblem(f"results[{label!r}] is a {type(result).__name__}, not a Result")
        if not result.history:
            raise InvalidProblem(f"results[{label!r}] holds no iterates; solve with record=True")
