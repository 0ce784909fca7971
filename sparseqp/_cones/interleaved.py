"""Cones of several kinds in the user's order, as answers are checked against them."""

from __future__ import annotations

import numpy as np

from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.protocol import ConeSet, Limited
from sparseqp._types import Positions, Vector


class Interleaved:
    """Piece k of `product` is piece `pieces[k]` of this layout, and entry i is entry `rows[i]`."""

    def __init__(self, product: ConeSet, layout: ConeLayout, pieces: Positions, rows: Positions) -> None:
        self._product, self.layout, self._pieces, self._rows = product, layout, pieces, rows

    @property
    def centre(self) -> Vector:
        return put_back(self._product.centre, self._rows)

    def distances(self, s: Vector) -> Vector:
        return put_back(self._product.distances(s[self._rows]), self._rows)

    def dual_distances(self, lam: Vector) -> Vector:
        return put_back(self._product.dual_distances(lam[self._rows]), self._rows)

    def into_dual(self, lam: Vector) -> Vector:
        return put_back(self._product.into_dual(lam[self._rows]), self._rows)

    def conditions(self, s: Vector, terms: Vector, shift: Vector, lam: Vector, rounding: float) -> Limited:
        rows = self._rows
        found = self._product.conditions(s[rows], terms[rows], shift[rows], lam[rows], rounding)
        return Limited(*(put_back(part.reshape(-1, self.layout.count), self._pieces).ravel() for part in found))


def put_back(values: Vector, order: Positions | slice) -> Vector:
    """Undoes taking the last axis in this order."""
    out = np.empty_like(values)
    out[..., order] = values
    return out
