"""The problem while it is being reduced, and what every reduction offers."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from sparseqp._kernels.presolve import degrees, remove, substitute
from sparseqp._kernels.saddle import hessian_diagonal
from sparseqp._prepare.standard import Standard
from sparseqp._types import Indices, Mask, Vector


class Work:
    """Nodes keep their numbers, and the matrix is never changed: removed nodes are only marked."""

    def __init__(self, problem: Standard, protected: Mask | None = None) -> None:
        self.saddle, self.K, self.n = problem.saddle, problem.saddle.K, problem.saddle.variables
        self.q, self.lower, self.upper = problem.q.copy(), problem.lower.copy(), problem.upper.copy()
        self.noise = np.zeros(self.saddle.size)  # the rounding error that substitutions have left in each limit
        self.alive = np.ones(self.saddle.size, bool)
        self.removable = self.alive.copy() if protected is None else ~protected
        self.in_C, self.in_P = degrees(self.saddle)
        self.curvature = hessian_diagonal(self.saddle)[0]
        self.removed = 0

    def remove(self, nodes: Indices) -> None:
        remove(self.saddle, nodes, self.alive, self.in_C, self.in_P)
        self.removable[nodes] = False
        self.removed += len(nodes)

    def substitute(self, nodes: Indices, weights: Vector) -> None:
        substitute(self.K, nodes, weights, self.q, self.lower, self.upper, self.noise)


class Reduction(Protocol):
    """A batch of like reductions, applied as it is constructed."""

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        """Fill in the removed nodes, in place. Nodes removed earlier still hold 0.

        For a `ray`, primal or dual, costs and finite limits count as 0.
        """

    def carry(self, w: Vector) -> None:
        """Move a guess at the multipliers forwards, onto the nodes that remain."""

    def repeat(self, work: Work) -> Reduction:
        """The same reduction on other costs and limits."""
