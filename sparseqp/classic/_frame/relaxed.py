"""The program of Phase I: minimise s subject to fᵢ(x) ≤ s and A x = b."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from sparseqp._types import Csc, Vector, indices_of
from sparseqp.classic._frame.program import Bend, Program, compressed


class Relaxed(Program):
    """Its variables are (x, s), and its rows the equalities and then fᵢ(x) − s for each side.

    s ≥ −depth keeps it bounded. That bound is its last side; the others are the original's, in their order.
    """

    def __init__(self, original: Program, depth: float) -> None:
        self._original, sides, n = original, original.sides, original.n
        is_fixed, equalities = original.is_equality[:n], n + indices_of(original.is_equality[n:])
        b, unlimited = original.upper[equalities], np.full(sides.count, -math.inf)
        lower = np.concatenate([np.where(is_fixed, original.lower[:n], -math.inf), [-depth], b, unlimited])
        upper = np.where(is_fixed, original.upper[:n], math.inf)
        super().__init__(n + 1, lower, np.concatenate([upper, [math.inf], b, sides.sign * sides.limit]), curved=0)
        nodes, signs = np.concatenate([equalities, sides.node]), np.concatenate([np.ones(len(b)), sides.sign])
        self._select = sp.csc_array((signs, (np.arange(len(nodes)), nodes)), shape=(len(nodes), original.size))
        self._by_s = np.concatenate([np.zeros(len(b)), -np.ones(sides.count)])
        self._rows: tuple[Csc, Csc] | None = None
        self._padded: tuple[Csc, Csc] | None = None

    def original_multipliers(self, w: Vector) -> Vector:
        original = np.asarray(self._select.T @ w[self.n :])
        original[: self.n - 1] += w[: self.n - 1]
        return original

    def objective(self, x: Vector) -> float:
        return float(x[-1])

    def gradient(self, x: Vector) -> Vector:
        return np.concatenate([np.zeros(self.n - 1), [1.0]])

    def values(self, x: Vector) -> Vector:
        return np.concatenate([x, self._select @ self._original.values(x[:-1]) + x[-1] * self._by_s])

    def jacobian(self, x: Vector) -> Csc:
        rows, n = self._original.jacobian(x[:-1]), self.n - 1
        if self._rows is None or not self._rows[0].has_pattern_of(rows):
            # Selecting the places of the entries once lets later values be gathered without a product.
            places = rows.with_data(np.arange(2.0, len(rows.data) + 2)).to_scipy()
            by_x = self._select[:, :n] + self._select[:, n:] @ places
            self._places = compressed(sp.csc_array(sp.hstack([by_x, sp.csc_array(self._by_s[:, None])], format="csc")))
        elif self._rows[0] is rows:
            return self._rows[1]
        entries = np.concatenate([[0.0, 1.0], rows.data])[np.abs(self._places.data).astype(np.intp)]
        self._rows = (rows, self._places.with_data(np.sign(self._places.data) * entries))
        return self._rows[1]

    def hessian(self, x: Vector, w: Vector, with_objective: bool = True) -> Csc:
        H = self._original.hessian(x[:-1], self.original_multipliers(w), with_objective=False)
        if self._padded is None or self._padded[0] is not H:
            self._padded = (H, Csc(self.n, np.concatenate([H.indptr, H.indptr[-1:]]), H.indices, H.data))
        return self._padded[1]

    def bend(self, x: Vector, dx: Vector, with_objective: bool = True) -> Bend:
        bend = self._original.bend(x[:-1], dx[:-1], with_objective=False)

        def at(step: float) -> tuple[float, Vector]:
            rise, rises = bend(step)
            return rise, np.concatenate([np.zeros(self.n), self._select @ rises])

        return at
