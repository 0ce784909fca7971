"""The contract of a linear solver. A new one is a module that keeps it, and a line in `registry`."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf
from time import perf_counter
from typing import ClassVar, Literal, NamedTuple, Protocol, TypeAlias, runtime_checkable

from sparseqp._linsolve.symbolic import Fill, SymbolicFactor
from sparseqp._types import Csc, Vector

# The systems that a solve brings. Those on an active set (polishing, warm starts, certificates and derivatives) have
# pivots that span fifty powers of ten. The convexity test needs the inertia.
Purpose: TypeAlias = Literal["iteration", "active set", "convexity"]
# The residual that a solve may leave in the rows with a positive pivot, and in those with a negative one.
Tolerances: TypeAlias = tuple[float, float]


class NumericalFailure(ArithmeticError):
    """The arithmetic has broken down, as when no usable factor can be had. Methods turn this into a status."""


class OutOfTime(NumericalFailure):
    """The time limit passed during set-up, a factorization, or an iterative solve."""


@dataclass
class Tally:
    """The work that one `Solver` has asked for so far."""

    analyses: int = 0
    factorizations: int = 0
    solves: int = 0
    seconds: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))  # inside each kernel
    set_up_deadline: float = inf  # by `perf_counter`

    def check_set_up_time(self) -> None:
        """Called before each long stage of set-up."""
        if self.set_up_deadline < inf and perf_counter() > self.set_up_deadline:
            raise OutOfTime


class Cost(NamedTuple):
    """What a solver predicts for one pattern. Only the ratios of the seconds matter."""

    set_up: float
    factor: float
    solve: float
    bytes: int
    margin: float = 0.0  # the share by which its factorizations and solves must beat another's to be chosen
    is_spread: bool = False  # over processes or a disk, so that the solver itself holds each share to the memory limit
    incomplete: int = 0  # the most nonzeros of its factor, if that is an incomplete one


class Budget(NamedTuple):
    """What the factor of a `Bounded` solver may hold."""

    nonzeros: float = inf
    bytes: float = inf


UNBOUNDED = Budget()


@dataclass
class Patience:
    """When solves that iterate give up. The caller keeps it up to date."""

    deadline: float = inf  # by `perf_counter`; they then raise `OutOfTime`
    seconds: float = inf  # predicted, of all those on one factor; they then return what they have


class Resources(NamedTuple):
    """What a solver may use."""

    threads: int
    memory: float | None = None  # bytes in each process; None: what the machine has
    scratch: str | None = None  # a folder for the factor
    budget: Budget = UNBOUNDED
    patience: Patience = Patience()


class Inertia(NamedTuple):
    positive: int
    negative: int


class LinearSolver(Protocol):
    """Solves with a quasi-definite matrix: a lower triangle, for whatever values it holds when `factor` is called."""

    declines: ClassVar[tuple[Purpose, ...]]
    # Whether it follows the analysis's order itself. If not, it is given the matrix in the order of elimination.
    permutes: ClassVar[bool]
    vector: Vector  # where the caller puts a right-hand side, and finds the solution
    regularized: int  # pivots of the wrong sign that the last factorization replaced

    @staticmethod
    def cost(fill: Fill) -> Cost:
        """For the plan, from the counts of an analysis."""

    def __init__(self, lower: Csc, signs: Vector, symbolic: SymbolicFactor, resources: Resources) -> None:
        """All that depends on the pattern alone. Each column has its diagonal first; `signs` are the pivots'."""

    def factor(self, deadline: float) -> bool:
        """False if the factor is of no use. May raise `OutOfTime` once `perf_counter` passes the deadline."""

    def solve(self, tolerances: Tolerances | None) -> float:
        """Overwrite `vector` with the solution, and return the largest residual over its tolerance.

        A complete factor returns 0: it leaves only rounding error, which the caller measures and refines.
        Without tolerances a few digits will do, and the result is 0 if it got them.
        """

    def inertia(self) -> Inertia | None:
        """That of the matrix last factored, if known. A solver that never knows it declines the convexity test."""

    def close(self) -> None:
        """Give back whatever is not plain memory. Nothing is called afterwards."""


@runtime_checkable
class Bounded(Protocol):
    """A linear solver that keeps to any budget, by iterating on an incomplete factor where it must."""

    @staticmethod
    def cost_within(fill: Fill, budget: Budget) -> Cost:
        """Its solves are those of a well-conditioned, definite matrix. Its bytes pass the budget if nothing fits."""


def inertia_of(pivots: Vector) -> Inertia:
    """By Sylvester's law, that of L D Lᵀ is that of D."""
    return Inertia(int((pivots > 0).sum()), int((pivots < 0).sum()))
