"""The shape of a problem: its counts, and the picture of where its nonzeros are."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from sparseqp._io.atomic import replacing
from sparseqp._problem import Problem
from sparseqp._types import Sparse, Vector

PANEL_INCHES, SCALE_INCHES = 4.0, 1.0
# Fewer than a panel has pixels, so that no nonzero is lost in drawing; the picture is also small at any size.
MOST_CELLS = 250
# A cell with one entry must still stand out from an empty one. As matplotlib's greys, from 0 (black) to 1 (white).
LIGHTEST_GREY = "0.8"
# The scale reaches down to this density at least, so that it has a range even if every cell is full or empty.
LIGHTEST_DENSITY = 0.01


def matrices(problem: Problem) -> dict[str, Sparse]:
    linear = {"P": problem.P, "A": problem.A, "G": problem.G}
    return linear if problem.cones is None else linear | {"F": problem.cones.F}


def sizes_of(problem: Problem) -> dict[str, Any]:
    cones = np.empty(0, int) if problem.cones is None else problem.cones.sizes
    return {
        "variables": len(problem.q),
        "free_variables": int((np.isinf(problem.lb) & np.isinf(problem.ub)).sum()),
        "fixed_variables": int((problem.lb == problem.ub).sum()),
        "equalities": len(problem.b),
        "inequalities": len(problem.h),
        "two_sided_inequalities": int((np.isfinite(problem.h_lower) & np.isfinite(problem.h)).sum()),
        "quadratic_constraints": len(problem.quadratic_constraints),
        "cones": len(cones),
        "cone_rows": int(cones.sum()),
        "largest_cone": int(cones.max(initial=0)),
        "nonzeros": {name: int(M.nnz) for name, M in matrices(problem).items()},
    }


def draw(problem: Problem, path: str) -> None:
    from matplotlib.colors import LinearSegmentedColormap, LogNorm
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    blocks = {name: M for name, M in matrices(problem).items() if M.nnz}
    grids = {name: np.ma.masked_equal(density(M), 0) for name, M in blocks.items()}
    # Logarithmic, as the densities of one matrix span many orders of magnitude.
    scale = LogNorm(min([LIGHTEST_DENSITY, *(grid.min() for grid in grids.values())]), 1)
    greys = LinearSegmentedColormap.from_list("density", [LIGHTEST_GREY, "black"])
    figure = Figure(figsize=(PANEL_INCHES * max(len(blocks), 1) + SCALE_INCHES, PANEL_INCHES), layout="constrained")
    for position, (name, M) in enumerate(blocks.items(), start=1):
        rows, columns = M.shape
        axes = figure.add_subplot(1, len(blocks), position, title=f"{name}: {M.nnz:,} nonzeros", xlabel="variable")
        edges = (-0.5, columns - 0.5, rows - 0.5, -0.5)
        image = axes.imshow(grids[name], cmap=greys, norm=scale, extent=edges, aspect="auto", interpolation="nearest")
        axes.set_ylabel("variable" if name == "P" else "row")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    if blocks:
        figure.colorbar(image, ax=figure.axes, label="density")
    else:
        figure.text(0.5, 0.5, "P, A and G have no nonzeros", horizontalalignment="center")
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())


def density(M: Sparse) -> Vector:
    """A coarse grid over the matrix, with the share of each cell's places that hold an entry."""
    entries, (rows, columns) = M.tocoo(), M.shape
    height, width = min(rows, MOST_CELLS), min(columns, MOST_CELLS)
    cell_of_row, cell_of_column = np.arange(rows) * height // rows, np.arange(columns) * width // columns
    counts = np.bincount(cell_of_row[entries.row] * width + cell_of_column[entries.col], minlength=height * width)
    return counts.reshape(height, width) / np.outer(np.bincount(cell_of_row), np.bincount(cell_of_column))
