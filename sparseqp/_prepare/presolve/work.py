"""The problem while it is being reduced, and what every reduction offers."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from sparseqp._base.saddle import hessian_diagonal
from sparseqp._prepare.presolve.graph import columns_of, degrees, remove, substitute
from sparseqp._prepare.standard import Standard
from sparseqp._types import Csc, Indices, Mask, Saddle, Vector

# So few nodes cost the iteration less than the calls that would remove them.
FEW_NODES = 10


class Degrees(NamedTuple):
    """What presolve counts in a matrix before any rule runs."""

    in_C: Indices
    in_P: Indices
    curvature: Vector


def degrees_of(saddle: Saddle) -> Degrees:
    return Degrees(*degrees(saddle), hessian_diagonal(saddle)[0])


class Work:
    """Nodes keep their numbers, and removed ones are only marked. A matrix is never written to, only replaced."""

    def __init__(self, problem: Standard, protected: Mask | None = None, counted: Degrees | None = None) -> None:
        self.n, self.size, self.removed, self.cones = len(problem.q), len(problem.lower), 0, problem.cones
        self.load(problem.saddle, counted)
        self.q, self.lower, self.upper = problem.q.copy(), problem.lower.copy(), problem.upper.copy()
        # The rounding error that substitutions have left in each cost, and in the limits of each node.
        self.cost_noise, self.noise = np.zeros(self.n), np.zeros(self.size)
        self.alive = np.ones(self.size, bool)
        self.removable = self.alive.copy() if protected is None else ~protected
        # Like an equality, a cone's row has a multiplier of either sign. Unlike one, it says nothing of its value.
        self.first_conic = first = problem.linear_nodes
        self.upper[first:], self.removable[first:] = self.lower[first:], False

    def load(self, saddle: Saddle, known: Degrees | None = None) -> None:
        """Go on with this matrix, in which removed nodes are empty."""
        self.saddle, self.K = saddle, saddle.K
        in_C, in_P, self.curvature = known or degrees_of(saddle)
        self.in_C, self.in_P = (in_C.copy(), in_P.copy()) if known else (in_C, in_P)

    def columns(self, nodes: Indices) -> Csc:
        """A reduction keeps these for its way back, so that the whole matrix can be freed."""
        return Csc(self.size, *columns_of(self.K, nodes))

    def remove(self, nodes: Indices) -> None:
        remove(self.saddle, nodes, self.alive, self.removable, self.in_C, self.in_P)
        self.removed += len(nodes)

    def substitute(self, nodes: Indices, weights: Vector) -> None:
        substitute(self.K, nodes, weights, self.q, self.lower, self.upper, self.cost_noise, self.noise)


class Reduction(Protocol):
    """A batch of like reductions, applied as it is constructed."""

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        """Fill in the removed nodes, in place. Nodes removed earlier still hold 0.

        For a `ray`, primal or dual, costs and finite limits count as 0.
        """

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        """Move a guess at the multipliers forwards, onto the nodes that remain."""

    def repeat(self, work: Work) -> Reduction:
        """The same reduction on other costs and limits, with each node either held at a value or free."""
