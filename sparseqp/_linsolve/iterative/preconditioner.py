"""Finds the threshold of an incomplete factor: where solves are slow, the one that just fills its room."""

from __future__ import annotations

from math import inf, sqrt
from time import perf_counter

import numpy as np

from sparseqp._linsolve.iterative.incomplete import IncompleteFactor
from sparseqp._linsolve.protocol import OutOfTime
from sparseqp._types import Csc, Vector

# The first threshold keeps little more than the entries of a mesh, which is enough for an easy one.
FIRST_THRESHOLD = 3e-2
# Entries down to this share of the threshold still update later columns. They are about as many as those above it.
SECOND_ORDER = 0.25
# An equality's pivot −δ is tiny. Eliminated first, it leaves H + AᵀA / δ, in which dropping would wipe out H.
# So δ is raised to this share of A H⁻¹Aᵀ, as in an augmented Lagrangian preconditioner (Golub and Greif).
LEAST_PIVOT = 1e-3
# A threshold is chosen to fill this share of the room,
AIMED_SHARE = 0.95
# and a factor is made again if one this many times lower seems to fit.
WORTH_LOWERING = 4.0
# When the room runs out, the threshold grows by this factor, then by its square, and so on.
FIRST_RAISE = 1.4
# Between pieces of so many columns a run can stop. A dense column can take milliseconds.
PIECE = 128


class Preconditioner:
    """Successive matrices are alike, so each starts from the threshold that the last one suggests."""

    def __init__(self, lower: Csc, signs: Vector, room: int) -> None:
        self._factor, self._size, self._room = IncompleteFactor(lower, signs, room, room), lower.rows, room
        self._threshold, self.solve = FIRST_THRESHOLD if room else inf, self._factor.solve

    def factor(self, deadline: float, may_grow: bool) -> None:
        """Unless it `may_grow`, the threshold is no lower than the last one, whatever room is left."""
        too_low, raised = 0.0, FIRST_RAISE
        while True:
            if not self._fits(deadline):
                too_low, self._threshold, raised = self._threshold, self._threshold * raised, raised * raised
            elif not (may_grow and self._room):
                return
            else:
                used = self._threshold
                self._threshold = max(self._suggestion(), sqrt(too_low * used))
                if not used > WORTH_LOWERING * self._threshold or used == inf:
                    self._threshold = min(self._threshold, 1.0)
                    return
                raised = FIRST_RAISE

    def _suggestion(self) -> float:
        """The threshold that would fill the room, if the entries stayed as the last factorization met them."""
        above = self._factor.census.cumsum()
        return float(2 ** -np.interp(AIMED_SHARE * self._room, above, np.arange(len(above))))

    def _fits(self, deadline: float) -> bool:
        self._factor.begin(self._threshold, SECOND_ORDER * self._threshold, LEAST_PIVOT)
        for first in range(0, self._size, PIECE):
            if first and perf_counter() > deadline:
                raise OutOfTime
            if not self._factor.eliminate(first, min(first + PIECE, self._size)):
                return False
        return True
