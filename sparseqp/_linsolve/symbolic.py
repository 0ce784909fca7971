"""The symbolic factor: what is known from the ordering, before any value is stored."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._base.vectors import dot
from sparseqp._linsolve.etree import elimination_tree, from_both_ends, partition, tally_panels
from sparseqp._types import Csc, Indices, Vector

# No ordering saves more than a tenth of the work on a triangle that has this share of its entries.
NEARLY_FULL = 0.95
# Nor on a band that has this share of the entries within its envelope.
NEARLY_SOLID = 0.95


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

    def thinned(self, share: float) -> Fill:
        """With this share of the nonzeros."""
        return self._replace(nonzeros=share * self.nonzeros, flops=share**2 * self.flops, stored=share * self.stored)


class SymbolicFactor(NamedTuple):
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


def balanced(lower: Csc, symbolic: SymbolicFactor) -> SymbolicFactor:
    """The same, or one with no more fill that threads can share better."""
    order = from_both_ends(lower.indptr, lower.indices, symbolic.order, symbolic.parent, symbolic.counts)
    return symbolic if order is None else symbolic_factor(lower, order)


def symbolic_of_tree(lower: Csc, order: Indices, parent: Indices, counts: Vector) -> SymbolicFactor:
    first, nodes = partition(parent, counts), len(counts)
    stored, rows, scattered, multiplied = tally_panels(parent, counts, first)
    nonzeros, flops = float(counts.sum()), dot(counts, counts)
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
