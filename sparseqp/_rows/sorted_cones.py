"""The user's cones sorted by kind, as the iteration takes them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseqp._cones.interleaved import Interleaved
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.product import product_of
from sparseqp._cones.protocol import Cone, ConeSet
from sparseqp._rows.kinds import KINDS
from sparseqp._types import Indices, Positions, Vector


class SortedCones(NamedTuple):
    factors: tuple[Cone, ...]  # one for each kind that is there, with the second-order cones last
    rows: Positions | slice  # the user's, in the order of the factors
    as_given: ConeSet


def sort_by_kind(codes: NDArray[np.int8], sizes: Indices, exponents: Vector) -> SortedCones:
    members = [(kind, at) for kind in reversed(KINDS) if len(at := np.flatnonzero(codes == kind.code))]
    factors = tuple(kind.cone(sizes[at], exponents[at]) for kind, at in members or [(KINDS[0], np.empty(0, int))])
    if len(factors) == 1:
        return SortedCones(factors, slice(None), factors[0])
    layout, pieces = ConeLayout(sizes), np.concatenate([at for _, at in members])
    rows = np.argsort(-layout.spread(codes), kind="stable")
    return SortedCones(factors, rows, Interleaved(product_of(factors), layout, pieces, rows))
