"""Evens out the two sides of rotated cones.

A square ‖y‖² ≤ a · b is stated as the cone (a + b, a − b, 2 y). Where a is 1e10 times b, its two rows hold b in their
last six digits, and so do its multipliers. A *boost* divides a by θ and multiplies b by it. That is the same
constraint, and at a = b no digit is lost. The sides are known only from an iterate, so boosts are found on the way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._cones.protocol import Cone
from sparseqp._types import Csc, Indices, Mask, Vector

# Boosts are due once the terms of one piece's sᵀλ are this many times the objective, and its sides as far apart.
LOPSIDED = 1e3


class Boosts(NamedTuple):
    """For pairs of rows h and t: h + t is divided by θ, and h − t is multiplied by it."""

    heads: Indices
    partners: Indices
    factors: Vector  # θ

    def of(self, vector: Vector, power: int = 1) -> Vector:
        """A slack is boosted by the power 1, and its multiplier by −1."""
        return _boosted(vector, self.heads, self.partners, self.factors**power)

    def of_matrix(self, F: Csc) -> Csc:
        """The rows of each pair have one pattern, so the matrix keeps its own."""
        places = sp.csc_array(
            (np.arange(len(F.data), dtype=np.int32), F.indices, F.indptr), (F.rows, F.columns)
        ).tocsr()
        heads, partners = places[self.heads], places[self.partners]
        return F.with_data(_boosted(F.data, heads.data, partners.data, self.factors.repeat(np.diff(heads.indptr))))

    def where(self, is_kept: Mask) -> Boosts:
        return Boosts(self.heads[is_kept], self.partners[is_kept], self.factors[is_kept])


def _boosted(values: Vector, heads: Indices, partners: Indices, factors: Vector) -> Vector:
    h, t, out = values[heads], values[partners], values.copy()
    a, b = (h + t) / (2 * factors), (h - t) * (factors / 2)
    out[heads], out[partners] = a + b, a - b
    return out


def boosts_for(cone: Cone, F: Csc, s: Vector, lam: Vector, objective: float) -> Boosts | None:
    """Those that an iterate calls for, if any is due. F holds the rows of the cone, and s and λ its entries.

    The products in sᵀλ cancel down to the gap. A piece is boosted until its own are down to its share of the objective,
    or its sides are even. So one that just ends on an axis, as for a residual of 0, is left alone.
    """
    terms = np.abs(s * lam)
    if not terms.max() > LOPSIDED * objective:
        return None
    heads, partners, ratios = cone.lopsidedness(s, lam)
    excess = np.maximum(terms[heads] * len(heads) / objective, 1.0)
    ratios = np.clip(np.nan_to_num(ratios, nan=1.0), 1 / excess, excess)
    is_due = (terms[heads] > LOPSIDED * objective) & (np.maximum(ratios, 1 / ratios) > LOPSIDED)
    if not is_due.any():
        return None
    pattern = F.with_data(np.ones(len(F.data))).to_scipy().tocsr()
    is_paired = abs(pattern[heads] - pattern[partners]).sum(axis=1) == 0
    boosts = Boosts(heads, partners, np.exp2(np.round(np.log2(ratios) / 2)))
    return boosts.where(is_paired & (boosts.factors != 1)) if (is_due & is_paired).any() else None
