"""CHOLMOD's ordering and symbolic analysis."""

from __future__ import annotations

import math
from time import perf_counter

import numpy as np

from sparseqp._base.vectors import dot
from sparseqp._linsolve.cholmod import native
from sparseqp._linsolve.cholmod.solver import analysed
from sparseqp._linsolve.protocol import Tally
from sparseqp._linsolve.symbolic import SymbolicFactor, symbolic_factor, symbolic_of_tree
from sparseqp._types import Csc, Indices, Mask, Vector

# AMD sets aside a node with more neighbours than this times the root of the number of nodes.
AMD_DENSE = 10
# A node is quasi-dense with this many times the mean number of neighbours, far more than any node of a mesh has.
QUASI_DENSE = 20
# A trial without them takes as long as some 20 visits for each entry. It can fail, and the count of visits is only a
# bound, so it must promise ten times that.
VISITS_PER_ENTRY = 200
# A visit takes as long as a flop in each factorization of a solve. With this many flops for each visit, the best of
# orders would save far less than finding it costs.
FLOPS_PER_VISIT = 0.2
# With so many nonzeros for each entry of the matrix, no order could more than halve the memory or the time of a solve.
LIGHT_FILL = 2


def analyse(lower: Csc, ordering: str, tally: Tally) -> SymbolicFactor:
    """The symbolic factor of a lower triangle, in the order of "amd" or "metis"."""
    tally.check_set_up_time()
    symbolic = _with_quasi_dense_last(lower, tally) if ordering == "amd" else None
    return symbolic or symbolic_of_tree(lower, *_tree(lower, ordering, tally))


def amd_visits(degrees: Indices, nodes: int) -> float:
    """At most: AMD goes through a node's neighbours whenever it eliminates one of them."""
    kept = degrees[degrees <= AMD_DENSE * math.sqrt(nodes)].astype(float)
    return dot(kept, kept)


def _tree(lower: Csc, ordering: str, tally: Tally) -> tuple[Indices, Indices, Vector]:
    start = perf_counter()
    tree = native.tree_by_amd(lower) if ordering == "amd" and native.IS_CHECKED else analysed(lower, ordering).tree()
    tally.seconds["cholmod"] += perf_counter() - start
    return tree


def _with_quasi_dense_last(lower: Csc, tally: Tally) -> SymbolicFactor | None:
    """AMD's order of the other nodes, then those that would slow it, such as the features of a regression.

    None if there are no such nodes, or if this order leaves enough work for a better one to pay.
    """
    nodes, entries = lower.rows, len(lower.indices)
    if AMD_DENSE * math.sqrt(nodes) < VISITS_PER_ENTRY / 2:  # the degrees sum to twice the entries
        return None
    degrees = np.diff(lower.indptr) + np.bincount(lower.indices, minlength=nodes)
    is_last = degrees > QUASI_DENSE * degrees.mean()
    visits = amd_visits(degrees[is_last], nodes)
    clique_flops = float(is_last.sum()) ** 3 / 3
    if visits < VISITS_PER_ENTRY * entries or clique_flops > FLOPS_PER_VISIT * visits:
        return None
    order = _tree(_isolated(lower, is_last), "amd", tally)[0]
    symbolic = symbolic_factor(lower, order[np.argsort(is_last[order], kind="stable")])
    is_light = symbolic.fill.nonzeros <= LIGHT_FILL * entries and symbolic.fill.flops <= FLOPS_PER_VISIT * visits
    return symbolic if is_light else None


def _isolated(lower: Csc, is_cut_off: Mask) -> Csc:
    """The triangle in which these nodes keep only their diagonal."""
    rows, columns = lower.indices, lower.column_indices()
    kept = np.flatnonzero((rows == columns) | ~(is_cut_off[rows] | is_cut_off[columns]))
    return Csc(lower.rows, np.searchsorted(kept, lower.indptr).astype(np.int32), rows[kept], lower.data[kept])
