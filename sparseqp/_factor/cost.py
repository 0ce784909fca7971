"""Predicted seconds and bytes of a factor. Only ratios matter, and no clock is read, so choices repeat."""

from __future__ import annotations

from typing import NamedTuple

from sparseqp._kernels.vectors import dot
from sparseqp._types import LARGEST_INDEX, Vector

# Fitted to CHOLMOD 3.0 with OpenBLAS on the public test sets, in seconds for each unit named.
SIMPLICIAL_NODE, SIMPLICIAL_ENTRY, SIMPLICIAL_NONZERO, SIMPLICIAL_FLOP = 20e-9, 8e-9, 4e-9, 0.55e-9
SUPERNODE, SUPERNODAL_ENTRY, SUPERNODAL_NONZERO, SUPERNODAL_FLOP = 1.2e-6, 3e-9, 14e-9, 0.02e-9
SOLVE_NODE, SOLVE_SUPERNODE, SOLVE_NONZERO = 8e-9, 0.1e-6, 1.7e-9
SUPERNODAL_CALL = 15e-6  # switching threads off and on
BORDER_CALL = 100e-6  # the dense algebra of a border
PRODUCT, LINK = 1e-9, 5e-9  # assembly: one multiply-add, and one visit to an eliminated node
AMD_NODE, AMD_ENTRY, ANALYSIS_CALL = 200e-9, 60e-9, 100e-6
METIS_NODE, METIS_ENTRY = 4e-6, 0.35e-6

# A typical solve: this many Newton steps, each with this many solves.
STEPS, SOLVES_PER_STEP = 14, 4
# CHOLMOD merges chains of the elimination tree into supernodes of about this many columns.
CHAIN_WIDTH = 16
# A supernode is stored as a rectangle, and its updates need room: up to this many numbers for each nonzero.
SUPERNODAL_PADDING = 2.5
# Below this many flops for each nonzero, blocks are too small for a second BLAS thread to pay.
THREADED_DENSITY = 400


class Fill(NamedTuple):
    """The shape of one factorization."""

    nodes: int
    entries: float  # of the matrix
    nonzeros: float  # of the factor
    flops: float
    supernodes: float

    @classmethod
    def of(cls, entries: int, counts: Vector, leaves: int) -> Fill:
        return cls(len(counts), entries, float(counts.sum()), dot(counts, counts), leaves + len(counts) / CHAIN_WIDTH)

    def factor_seconds(self, supernodal: bool) -> float:
        if supernodal:
            blocks = SUPERNODAL_CALL + SUPERNODE * self.supernodes + SUPERNODAL_ENTRY * self.entries
            return blocks + SUPERNODAL_NONZERO * self.nonzeros + self.flop_seconds(True)
        columns = SIMPLICIAL_NODE * self.nodes + SIMPLICIAL_ENTRY * self.entries
        return columns + SIMPLICIAL_NONZERO * self.nonzeros + self.flop_seconds(False)

    def flop_seconds(self, supernodal: bool) -> float:
        return (SUPERNODAL_FLOP if supernodal else SIMPLICIAL_FLOP) * self.flops

    def solve_seconds(self, supernodal: bool) -> float:
        blocks = SUPERNODAL_CALL + SOLVE_SUPERNODE * self.supernodes if supernodal else 0.0
        return blocks + SOLVE_NODE * self.nodes + SOLVE_NONZERO * self.nonzeros

    def needs_wide_indices(self) -> bool:
        return SUPERNODAL_PADDING * self.nonzeros > LARGEST_INDEX

    def wants_threads(self) -> bool:
        return self.flops > THREADED_DENSITY * self.nonzeros

    def bytes(self, supernodal: bool) -> int:
        index = 8 if self.needs_wide_indices() else 4
        per_nonzero = 8 * SUPERNODAL_PADDING if supernodal else 8 + index
        return int(per_nonzero * self.nonzeros + (8 + index) * (self.entries + self.nodes))


def amd_seconds(nodes: float, entries: float) -> float:
    return ANALYSIS_CALL + AMD_NODE * nodes + AMD_ENTRY * entries


def metis_seconds(nodes: float, entries: float) -> float:
    return ANALYSIS_CALL + METIS_NODE * nodes + METIS_ENTRY * entries
