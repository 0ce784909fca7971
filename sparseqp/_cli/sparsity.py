"""The picture of where a problem's nonzeros are."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from sparseqp._io.atomic import replacing
from sparseqp._problem import Problem
from sparseqp._types import Mask, Sparse

PANEL_INCHES = 4.0
# Fewer than a panel has pixels, so that no nonzero is lost in drawing; the picture is also small at any size.
MOST_CELLS = 250


def draw(problem: Problem, path: str) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    blocks = {name: M for name in "PAG" if (M := getattr(problem, name)).nnz}
    figure = Figure(figsize=(PANEL_INCHES * max(len(blocks), 1), PANEL_INCHES), layout="constrained")
    for position, (name, M) in enumerate(blocks.items(), start=1):
        rows, columns = M.shape
        axes = figure.add_subplot(1, len(blocks), position, title=f"{name}: {M.nnz:,} nonzeros", xlabel="variable")
        edges = (-0.5, columns - 0.5, rows - 0.5, -0.5)
        axes.imshow(occupied(M), cmap="Greys", vmin=0, vmax=1, extent=edges, aspect="auto", interpolation="nearest")
        axes.set_ylabel("variable" if name == "P" else "row")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    if not blocks:
        figure.text(0.5, 0.5, "P, A and G have no nonzeros", horizontalalignment="center")
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())


def occupied(M: Sparse) -> Mask:
    """A coarse grid over the matrix, true in each cell that holds an entry."""
    entries, (rows, columns) = M.tocoo(), M.shape
    height, width = min(rows, MOST_CELLS), min(columns, MOST_CELLS)
    grid = np.zeros((height, width), bool)
    grid[entries.row.astype(np.int64) * height // rows, entries.col.astype(np.int64) * width // columns] = True
    return grid
