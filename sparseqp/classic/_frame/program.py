"""The one form in which these methods see a QP, a QCQP or a problem given by callbacks."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self, TypeAlias

import numpy as np

from sparseqp._base.sparse import multiply_transposed
from sparseqp._types import Csc, Mask, Sparse, Vector, indices_of

# For a step length: how far the objective, and the value of each node, lie above their tangents.
Bend: TypeAlias = Callable[[float], tuple[float, Vector]]


class Sides:
    """The finite limits of inequalities, each as one constraint fᵢ = signᵢ · (value of nodeᵢ − limitᵢ) ≤ 0."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        above, below = (indices_of(np.isfinite(limits) & (lower != upper)) for limits in (upper, lower))
        self.nodes, self.count = len(lower), len(above) + len(below)
        self.node = np.concatenate([above, below])
        self.sign = np.concatenate([np.ones(len(above)), -np.ones(len(below))])
        self.limit = np.concatenate([upper[above], lower[below]])

    def slack(self, values: Vector) -> Vector:
        """−f, positive inside."""
        slack: Vector = self.sign * (self.limit - values[self.node])
        return slack

    def along(self, change: Vector) -> Vector:
        """The change of f with this change of the nodes."""
        along: Vector = self.sign * change[self.node]
        return along

    def total(self, amounts: Vector) -> Vector:
        """The sum over the sides of each node."""
        return np.bincount(self.node, amounts, self.nodes).astype(np.float64, copy=False)


class Program(ABC):
    """Minimise f₀(x) subject to lower ≤ (x, c(x)) ≤ upper.

    Variables and rows alike are nodes, each with a value and one signed multiplier w. The last `curved` rows
    are convex functions with no lower limit; the other rows are linear. A matrix that does not change
    is returned as the same object each time, which spares loading and factoring it again.
    """

    def __init__(self, n: int, lower: Vector, upper: Vector, curved: int) -> None:
        self.n, self.size, self.curved = n, len(lower), curved
        self._limit(lower, upper)

    def _limit(self, lower: Vector, upper: Vector) -> None:
        self.lower, self.upper, self.sides = lower, upper, Sides(lower, upper)
        self.is_equality: Mask = lower == upper

    def with_limits(self, lower: Vector, upper: Vector) -> Self:
        program = copy.copy(self)
        program._limit(lower, upper)
        return program

    @abstractmethod
    def objective(self, x: Vector) -> float:
        """Not finite outside the domain."""

    @abstractmethod
    def gradient(self, x: Vector) -> Vector: ...

    @abstractmethod
    def values(self, x: Vector) -> Vector:
        """(x, c(x))."""

    @abstractmethod
    def jacobian(self, x: Vector) -> Csc: ...

    @abstractmethod
    def hessian(self, x: Vector, w: Vector, with_objective: bool = True) -> Csc:
        """Of f₀ + wᵀ(x, c(x)), or of the second term alone."""

    @abstractmethod
    def bend(self, x: Vector, dx: Vector, with_objective: bool = True) -> Bend:
        """What a line search needs, free of the cancellation in f₀(x + α dx) − f₀(x) where the program allows."""

    def reaction(self, x: Vector, w: Vector) -> Vector:
        """The gradient of wᵀ(x, c(x))."""
        return w[: self.n] + multiply_transposed(self.jacobian(x), w[self.n :])

    def shortfall(self, values: Vector) -> Vector:
        """The change of each node that the equalities ask for."""
        return np.where(self.is_equality, self.upper - values, 0.0)

    def into_bounds(self, x: Vector) -> Vector:
        inside: Vector = np.clip(x, self.lower[: self.n], self.upper[: self.n])
        return inside

    def on_fixed(self, x: Vector) -> Vector:
        """x with each fixed variable at its value."""
        return np.where(self.is_equality[: self.n], self.upper[: self.n], x)


def compressed(matrix: Sparse) -> Csc:
    """Of a matrix that the caller owns; stored zeros keep their place."""
    matrix.sum_duplicates()
    return Csc(matrix.shape[0], matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
