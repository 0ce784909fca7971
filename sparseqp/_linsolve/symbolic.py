"""The shape of a factor, known from the ordering before any of it is stored."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sparseqp._base.vectors import dot, mean_magnitude
from sparseqp._linsolve.etree import elimination_tree, from_both_ends
from sparseqp._linsolve.supernodal.panels import partition, tally_panels
from sparseqp._types import LARGEST_INDEX, Csc, Indices, Vector

# Beside its values, the blocked factor holds this many bytes for each row below a panel, panel, and column.
ROW_BYTES, PANEL_BYTES, COLUMN_BYTES = 12, 120, 40
# A nonzero in strips takes this many, with its share of their zeros, rows and sources.
STRIP_BYTES = 13

# No ordering saves more than a tenth of the work on a triangle that has this share of its entries.
NEARLY_FULL = 0.95
# Nor on a band that has this share of the entries within its envelope.
NEARLY_SOLID = 0.95


@dataclass
class Fill:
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

    def thinned(self, share: float) -> Fill:
        """With this share of the nonzeros."""
        nonzeros, flops, stored = share * self.nonzeros, share**2 * self.flops, share * self.stored
        return Fill(
            self.nodes, self.entries, nonzeros, flops, self.panels, stored, self.rows, self.scattered, self.multiplied
        )

    def needs_wide_indices(self) -> bool:
        """In CHOLMOD, which allocates a little more than the nonzeros."""
        return 2 * self.nonzeros > LARGEST_INDEX

    def bytes(self, kernel: str) -> int:
        if kernel == "blocked":
            factor = 8 * self.stored + ROW_BYTES * self.rows + PANEL_BYTES * self.panels + COLUMN_BYTES * self.nodes
            return int(factor + 12 * self.entries)
        if kernel == "columns":
            return int(STRIP_BYTES * self.nonzeros + 20 * self.entries + 2 * COLUMN_BYTES * self.nodes)
        return int((16 if self.needs_wide_indices() else 12) * (self.nonzeros + self.entries + self.nodes))


@dataclass
class SymbolicFactor:
    """Columns are counted in the order of elimination."""

    order: Indices
    parent: Indices  # in the elimination tree; −1 at a root
    counts: Vector  # of each column's nonzeros
    first: Indices  # the first column of each panel, and one more
    fill: Fill


def symbolic_factor(lower: Csc, order: Indices) -> SymbolicFactor:
    order, parent, counts = elimination_tree(lower.indptr, lower.indices, order)
    return symbolic_of_tree(lower, order, parent, counts)


def dense_symbolic_factor(lower: Csc) -> SymbolicFactor:
    """Of a triangle that `is_full`, in its own order."""
    order = np.arange(lower.rows, dtype=np.int32)
    parent = order + 1
    parent[-1] = -1
    return symbolic_of_tree(lower, order, parent, np.arange(lower.rows, 0, -1, dtype=np.float64))


def balanced(lower: Csc, shape: SymbolicFactor) -> SymbolicFactor:
    """The same, or one with no more fill that threads can share better."""
    order = from_both_ends(lower.indptr, lower.indices, shape.order, shape.parent, shape.counts)
    return shape if order is None else symbolic_factor(lower, order)


def symbolic_of_tree(lower: Csc, order: Indices, parent: Indices, counts: Vector) -> SymbolicFactor:
    first, nodes = partition(parent, counts), len(counts)
    stored, rows, scattered, multiplied = tally_panels(parent, counts, first)
    nonzeros, flops = round(nodes * mean_magnitude(counts)), dot(counts, counts)
    fill = Fill(nodes, len(lower.indices), nonzeros, flops, len(first) - 1, stored, rows, scattered, multiplied)
    return SymbolicFactor(order, parent, counts, first, fill)


def is_full(lower: Csc) -> bool:
    """Whether there is nothing to order: few entries are missing, and the first column fills those in."""
    size = lower.rows
    return size > 0 and len(lower.indices) >= NEARLY_FULL * size * (size + 1) / 2 and int(lower.indptr[1]) == size


def is_solid_band(lower: Csc) -> bool:
    """Whether its own order has next to no fill: none falls below the lowest entry of the columns so far."""
    size, lowest = lower.rows, np.maximum.accumulate(lower.indices[lower.indptr[1:] - 1])
    return len(lower.indices) >= NEARLY_SOLID * (int(lowest.sum(dtype=np.int64)) - size * (size - 3) // 2)
