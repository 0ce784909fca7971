"""The order of elimination for an incomplete factor, which is seldom the one of least fill."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from sparseqp._linsolve.symbolic import SymbolicFactor
from sparseqp._types import Csc, Indices, Vector

# A graph is a mesh if some order puts a node's farthest neighbour within this share of the nodes, on average.
MESH_REACH = 0.1
# A model's own order follows its grid lines, and is kept unless it reaches this many times as far as Cuthill-McKee's.
OWN_ORDER_REACH = 3.0


def order_for(lower: Csc, signs: Vector, symbolic: SymbolicFactor) -> Indices | None:
    """On a mesh, a sweep from one side to the other halves the iterations (Duff and Meurant). None keeps its own."""
    if signs.min() != signs.max():
        return symbolic.order
    from scipy.sparse.csgraph import reverse_cuthill_mckee  # late, as it is slow to import

    graph = sp.csr_array((np.ones(len(lower.indices), np.int8), lower.indices, lower.indptr), (lower.rows, lower.rows))
    own, swept = np.arange(lower.rows, dtype=np.int32), reverse_cuthill_mckee(graph).astype(np.int32)
    if (reach := _mean_reach(lower, swept)) > MESH_REACH * lower.rows:
        return symbolic.order
    return None if _mean_reach(lower, own) <= OWN_ORDER_REACH * reach else swept


def permuted(lower: Csc, order: Indices) -> tuple[Csc, Indices]:
    """The triangle in this order, with its values unset, and the place in `lower` of each."""
    sources = np.arange(len(lower.indices), dtype=np.int32)
    moved = sp.csc_array((sources, _moved_entries(lower, order)), (lower.rows, lower.rows))
    moved.sort_indices()
    starts, rows = (indices.astype(np.int32, copy=False) for indices in (moved.indptr, moved.indices))
    return Csc(lower.rows, starts, rows, np.empty(len(rows))), moved.data


def _moved_entries(lower: Csc, order: Indices) -> tuple[Indices, Indices]:
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    rows, columns = place[lower.indices], np.repeat(place, np.diff(lower.indptr))
    return np.maximum(rows, columns), np.minimum(rows, columns)


def _mean_reach(lower: Csc, order: Indices) -> float:
    rows, columns = _moved_entries(lower, order)
    reach = np.zeros_like(order)
    np.maximum.at(reach, rows, rows - columns)
    return float(reach.mean())
