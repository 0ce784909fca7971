"""A linear solver that keeps the contract and no more: it errs by nearly all that it is allowed to."""

import numpy as np
import scipy.linalg

from sparseqp._linsolve.protocol import Cost


class InexactSolver:
    declines, permutes, regularized = ("convexity",), True, 0
    # It cannot leave a residual below this share of the right-hand side.
    limit = 0.0

    @staticmethod
    def cost(fill):
        return Cost(1e-3 * fill.nodes, 1e-9 * fill.nodes**3, 1e-9 * fill.nodes**2, 8 * fill.nodes**2)

    def __init__(self, lower, signs, symbolic, resources):
        self._lower, self._signs, self.vector = lower, signs, np.empty(lower.rows)
        self._noise, self.is_closed = np.random.default_rng(0), False

    def factor(self, deadline):
        lower = self._lower.to_scipy().toarray()
        if not np.isfinite(lower).all():
            return False
        self._roots = np.sqrt(np.abs(lower.diagonal()))
        self._matrix = lower + np.tril(lower, -1).T
        matrix = self._matrix / np.outer(self._roots, self._roots)
        self._factor = scipy.linalg.lu_factor(matrix) if len(matrix) else None
        return True

    def solve(self, tolerances):
        size, top = len(self.vector), np.abs(self.vector).max(initial=0)
        if not top:
            return 0.0
        allowed = np.full(size, 1e-3 * top) if tolerances is None else np.where(self._signs > 0, *tolerances)
        error = self._noise.uniform(-1, 1, size) / self._roots
        error /= (np.abs(self._matrix @ error) / np.minimum(0.9 * allowed, 0.01 * top)).max()
        noise = self.limit * top * self._noise.uniform(-1, 1, size)
        residual = self._matrix @ error + noise
        self.vector[:] = scipy.linalg.lu_solve(self._factor, (self.vector + noise) / self._roots) / self._roots + error
        return 0.0 if tolerances is None else np.abs(residual / allowed).max()

    def inertia(self):
        return None

    def close(self):
        self.is_closed = True
