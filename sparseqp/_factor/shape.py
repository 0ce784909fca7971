"""The shape of a factor, known from the ordering before any of it is stored."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._kernels.panels import partition, tally_panels
from sparseqp._kernels.symbolic import column_counts
from sparseqp._kernels.vectors import dot
from sparseqp._types import LARGEST_INDEX, Csc, Indices, Vector

# Beside its values, the blocked factor holds this many bytes for each row below a panel, panel, and column.
ROW_BYTES, PANEL_BYTES, COLUMN_BYTES = 12, 120, 40

# No ordering saves more than a tenth of the work on a triangle that has this share of its entries.
NEARLY_FULL = 0.95


class Fill(NamedTuple):
    """The counts that the time and memory of a factorization depend on."""

    nodes: int
    entries: float  # of the matrix
    nonzeros: float  # of the factor
    flops: float
    panels: float
    stored: float  # entries of the panels
    rows: float  # below the panels
    scattered: float  # entries of the updates that are too thin and too sparse to be batched
    multiplied: float  # entries of the updates of wider panels

    def needs_wide_indices(self) -> bool:
        """In CHOLMOD, which allocates a little more than the nonzeros."""
        return 2 * self.nonzeros > LARGEST_INDEX

    def bytes(self, kernel: str) -> int:
        if kernel == "blocked":
            factor = 8 * self.stored + ROW_BYTES * self.rows + PANEL_BYTES * self.panels + COLUMN_BYTES * self.nodes
            return int(factor + 12 * self.entries)
        if kernel == "columns":
            return int(16 * self.nonzeros + 20 * self.entries + COLUMN_BYTES * self.nodes)
        return int((16 if self.needs_wide_indices() else 12) * (self.nonzeros + self.entries + self.nodes))


class Shape(NamedTuple):
    """Columns are counted in the order of elimination."""

    parent: Indices  # in the elimination tree; −1 at a root
    counts: Vector  # of each column's nonzeros
    first: Indices  # the first column of each panel, and one more
    fill: Fill

    @classmethod
    def of(cls, lower: Csc, order: Indices) -> Shape:
        return cls._of_tree(lower, *column_counts(lower.indptr, lower.indices, order))

    @classmethod
    def full(cls, lower: Csc) -> Shape:
        """Of a triangle that `is_full`, in its own order."""
        parent = np.arange(1, lower.rows + 1, dtype=np.int32)
        parent[-1] = -1
        return cls._of_tree(lower, parent, np.arange(lower.rows, 0, -1, dtype=np.float64))

    @classmethod
    def _of_tree(cls, lower: Csc, parent: Indices, counts: Vector) -> Shape:
        first = partition(parent, counts)
        sizes = (len(counts), len(lower.indices), float(counts.sum()), dot(counts, counts), len(first) - 1)
        return cls(parent, counts, first, Fill(*sizes, *tally_panels(parent, counts, first)))


def is_full(lower: Csc) -> bool:
    """Whether there is nothing to order: few entries are missing, and the first column fills those in."""
    size = lower.rows
    return size > 0 and len(lower.indices) >= NEARLY_FULL * size * (size + 1) / 2 and int(lower.indptr[1]) == size
