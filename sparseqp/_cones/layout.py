"""Vectors that have one piece for each cone."""

from __future__ import annotations

from typing import Any

import numpy as np

from sparseqp._cones.tails import tail_directions, tail_norms
from sparseqp._types import Indices, Vector


class ConeLayout:
    """Cuts a vector into consecutive pieces. The first entry of each is its head, and the rest its tail."""

    def __init__(self, sizes: Indices) -> None:
        self.sizes, self.starts = sizes, np.zeros(len(sizes) + 1, np.int32)
        np.cumsum(sizes, out=self.starts[1:])
        self.heads, self.count, self.rows = self.starts[:-1], len(sizes), int(self.starts[-1])

    def spread(self, values: Any) -> Any:
        """From one value for each piece, one for each entry."""
        return np.repeat(values, self.sizes)

    def tails(self, vector: Vector) -> Vector:
        """A copy with 0 at the heads."""
        out = vector.copy()
        out[self.heads] = 0.0
        return out

    def norms(self, vector: Vector) -> Vector:
        """Of each tail."""
        return tail_norms(self.starts, vector)

    def margins(self, vector: Vector) -> Vector:
        """How far each head is above the norm of its tail: the lesser eigenvalue, and negative outside the cone."""
        return vector[self.heads] - self.norms(vector)

    def magnitudes(self, terms: Vector) -> Vector:
        """From the sizes of the terms in each entry, those in the margin of its piece."""
        magnitudes: Vector = self.spread(terms[self.heads] + self.norms(terms))
        return magnitudes

    def directions(self, vector: Vector) -> Vector:
        """Each tail over its norm, with 0 at the heads and in tails that vanish."""
        return tail_directions(self.starts, vector)
