"""The active set of second-order cones, and Newton's method on it.

A cone is free, at its apex, or on its boundary. At the apex all its rows are held. On the boundary only its head is,
at the norm of the tail, and with u = s₁ / ‖s₁‖ its multiplier is λ₀ (1, −u). Linearised, that is the system of the
iteration with the shear u, the pivot −‖s₁‖ / λ₀ in the tail rows, and a lift along u that costs nothing.
"""

from __future__ import annotations

import numpy as np

from sparseqp._active.active_set import pivots
from sparseqp._active.system import PROXIMAL, ActiveSystem
from sparseqp._base.products import products
from sparseqp._cones.lifting import LiftedEntries
from sparseqp._ipm.model import Model
from sparseqp._kkt import NewtonSystem
from sparseqp._rows.cones import ConeLayout
from sparseqp._types import DECOUPLED, Mask, Vector


def leanings(cones: ConeLayout, s: Vector, lam: Vector) -> tuple[Vector, Vector]:
    """For s and λ in like units: the ratios of λ to s that say whether each head is held, and each tail.

    The lesser eigenvalue of one vanishes against the greater of the other.
    """
    (s_low, s_high), (lam_low, lam_high) = (
        (np.maximum(v[cones.heads] - cones.norms(v), 0.0), np.abs(v[cones.heads]) + cones.norms(v)) for v in (s, lam)
    )
    return lam_high / s_low, lam_low / s_high


def held_rows(cones: ConeLayout, s: Vector, lam: Vector) -> Mask:
    of_heads, of_tails = leanings(cones, s, lam)
    is_held: Mask = cones.spread(of_tails > 1)
    is_held[cones.heads] = of_heads > 1
    return is_held


class ConicActiveSystem(ActiveSystem):
    """The factor is of the curvature at (x, w). Residuals follow the true boundary, so the sweeps converge on it."""

    def __init__(
        self, model: Model, system: NewtonSystem, is_active: Mask, balance: float, x: Vector, w: Vector
    ) -> None:
        assert model.cones is not None
        cones, n = model.cones, model.n
        self._cones, self._rows, self._lower = cones, slice(-cones.rows, None), model.lower[-cones.rows :]
        is_held = is_active[self._rows]
        self._is_curved = is_held[cones.heads] & ~is_held[cones.starts[1:] - 1]
        self._is_bent = cones.spread(self._is_curved) & ~is_held
        self._hold(system, model.saddle, is_active, balance)
        self._lifts = slice(n - cones.count, n)

        s = self._slacks(np.concatenate([x, np.empty(model.size - n)]), w)
        shear, diagonal = cones.directions(s) * self._is_bent, pivots(is_active, n, PROXIMAL, DECOUPLED, balance)
        radii = np.clip(cones.norms(s) * balance / np.abs(w[self._rows][cones.heads]), PROXIMAL, DECOUPLED)
        np.copyto(diagonal[self._rows], cones.spread(-np.nan_to_num(radii, nan=1.0) / balance), where=self._is_bent)
        sheared = model.saddle.with_data(model.saddle.K.data.copy())
        LiftedEntries(model.saddle, cones.starts).write_scaling(shear, shear, sheared.K.data)
        system.load(sheared)
        system.factor(diagonal, balance)

    def as_limits(self, v: Vector, w: Vector) -> tuple[Vector, Vector]:
        """A head shows the margins of its cone and its multiplier. A tail is never violated, and is freed with it."""
        cones, v, w, lam = self._cones, v.copy(), w.copy(), -w[self._rows]
        margins = cones.margins(v[self._rows] - self._lower)
        v[self._rows] = self._lower
        v[self._rows][cones.heads] += margins
        w[self._rows] = -cones.spread(np.where(self._is_curved, lam[cones.heads], cones.margins(lam)))
        return v, w

    def _slacks(self, v: Vector, w: Vector) -> Vector:
        products(self._saddle, v, w, self._Px, self._Ctw)
        return v[self._rows] - self._lower

    def _residual(self, q: Vector, limits: Vector, v: Vector, w: Vector) -> tuple[float, float]:
        v[self._lifts] = 0.0
        cones, s, limits = self._cones, self._slacks(v, w), limits.copy()
        np.copyto(w[self._rows], -cones.spread(w[self._rows][cones.heads]) * cones.directions(s), where=self._is_bent)
        limits[self._rows][cones.heads] += self._is_curved * cones.norms(s)
        return super()._residual(q, limits, v, w)
