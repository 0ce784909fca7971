"""What the two kernels have in common."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from sparseqp._types import Vector


class NumericalFailure(ArithmeticError):
    """No usable factor could be had. Methods turn this into a status."""


class OutOfTime(NumericalFailure):
    """The time limit passed during a factorization."""


@dataclass
class Tally:
    """The work that one solver has asked for so far."""

    analyses: int = 0
    factorizations: int = 0
    solves: int = 0
    cholmod_seconds: float = 0.0
    blocked_seconds: float = 0.0


class Factor(Protocol):
    """L D Lᵀ of a lower triangle whose pivots have known signs, for whatever values that triangle holds when asked."""

    rhs: Vector  # where the caller puts a right-hand side
    regularized: int  # pivots of the wrong sign that the last factorization replaced

    def refactor(self, deadline: float) -> bool:
        """False if the factor is of no use. May raise `OutOfTime` once `perf_counter` passes the deadline."""

    def solve(self) -> Vector:
        """The solution, which the next call may overwrite."""
