"""Watches the iterates for cones whose sides are far apart, and carries an iterate over to their even statement."""

from __future__ import annotations

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._cones.product import product_of
from sparseqp._ipm.iterate import Iterate
from sparseqp._ipm.model import Model
from sparseqp._ipm.start import warm_start
from sparseqp._prepare.boosts import Boosts, boosts_for
from sparseqp._prepare.prepared import Prepared

# In the embedding, sides also part on the way to a certificate, which a boost would spoil. So there it waits until the
# residual is down to this share of the largest limit.
NEARING = 1e-2


class Lopsided:
    def __init__(self, prepared: Prepared, model: Model) -> None:
        assert prepared.conic
        self.conic, self._prepared, self._model = prepared.conic, prepared, model
        self._cone, self._entries = product_of(self.conic.cones), slice(model.sides.count - len(self.conic.g), None)
        self.boosts: Boosts | None = None

    def is_due(self, point: Iterate) -> bool:
        """If so, it keeps the point and the boosts that it calls for."""
        if point.tau != 1 and point.primal_residual > NEARING * point.tau * largest(self._model.sides.limit):
            return False
        unit = point.tau**2 * self._model.objective_unit
        objective = max(abs(point.xPx / 2 + point.tau * point.qx), point.products, unit)
        self.boosts = boosts_for(self._cone, self.conic.F, point.s[self._entries], point.lam[self._entries], objective)
        if self.boosts:
            self._point = point
        return self.boosts is not None

    def carried_to(self, prepared: Prepared, model: Model) -> Iterate:
        """The same iterate in the boosted problem, which has scales of its own."""
        old, point, boosts, (x, w) = self._prepared, self._point, self.boosts, self._point.answer()
        is_alike = np.array_equal(old.presolved.is_kept, prepared.presolved.is_kept)
        if not (boosts and is_alike and np.array_equal(self._model.sides.node, model.sides.node)):
            return warm_start(model, *prepared.transform_guess(old.restore(x, w)))
        ratios = old.scaling.of_values / prepared.scaling.of_values
        s, lam = point.s * ratios[model.sides.node] / point.tau, point.lam / ratios[model.sides.node] / point.tau
        s[self._entries], lam[self._entries] = boosts.of(s[self._entries]), boosts.of(lam[self._entries], -1)
        return Iterate(model, x * ratios[: model.n], w / ratios, s, lam)
