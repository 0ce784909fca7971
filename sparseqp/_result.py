"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from sparseqp._types import Vector


class Status(StrEnum):
    """optimal, primal_infeasible, dual_infeasible, iteration_limit, time_limit, interrupted or stalled."""

    optimal = "optimal"
    primal_infeasible = "primal_infeasible"
    dual_infeasible = "dual_infeasible"
    iteration_limit = "iteration_limit"
    time_limit = "time_limit"
    interrupted = "interrupted"
    stalled = "stalled"


class Answer(NamedTuple):
    """The vectors of a result."""

    x: Vector
    y: Vector
    z: Vector
    z_box: Vector
    z_quadratic: Vector = np.empty(0)
    z_cone: Vector = np.empty(0)


@dataclass(frozen=True, kw_only=True)
class Timings:
    """Seconds by phase. Set-up is charged to the first solve after it."""

    presolve: float = 0.0
    scale: float = 0.0
    analyse: float = 0.0
    iterate: float = 0.0
    polish: float = 0.0
    total: float = 0.0
    cholmod: float = 0.0  # the part of the total spent inside CHOLMOD, in any phase
    blocked: float = 0.0  # and the part spent in the blocked kernel
    mumps: float = 0.0  # and in MUMPS
    iterative: float = 0.0  # and in the iterative kernel


@dataclass(frozen=True, kw_only=True)
class Info:
    """How the answer was reached. `analyses` and `factorizations` count over the solver's life."""

    method: str = "ipm"
    form: str = "none"
    ordering: str = "none"
    kernel: str = "cholmod"
    supernodal: bool = False  # whether the blocked kernel works on panels, not on strips of a few columns
    factor_nonzeros: int = 0
    factor_flops: float = 0.0
    factor_bytes: int = 0
    analyses: int = 0
    factorizations: int = 0
    warm_started: bool = False
    polished: bool = False
    timings: Timings = Timings()


@dataclass(frozen=True, kw_only=True, eq=False)
class Iteration:
    """One iterate, measured on the user's data, as a callback and `Result.history` see it."""

    number: int
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    step: float
    seconds: float
    x: Vector = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """An answer, signed so that P x + q + Aᵀy + Gᵀz + z_box = 0.

    Under `primal_infeasible`, (y, z, z_box) is a Farkas vector; under `dual_infeasible`, x is a ray of descent.
    Under any other status it is the best iterate seen, with its true residuals.

    Cones add −Fᵀz_cone to that sum, with each piece of `z_cone` in its cone's dual. Quadratic constraints add their
    gradients times `z_quadratic`.

    For a problem from `Problem.from_two_sided`, `y_two_sided` holds y and z together, in the order of the given rows.
    """

    status: Status
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    iterations: int
    message: str = ""
    x: Vector = field(repr=False)
    y: Vector = field(repr=False)
    z: Vector = field(repr=False)
    z_box: Vector = field(repr=False)
    z_quadratic: Vector = field(default_factory=lambda: np.empty(0), repr=False)
    z_cone: Vector = field(default_factory=lambda: np.empty(0), repr=False)
    y_two_sided: Vector | None = field(default=None, repr=False)
    info: Info = field(default=Info(), repr=False)
    history: tuple[Iteration, ...] = field(default=(), repr=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"z_cone": np.empty(0)} | state)  # older pickles have none


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` holds the best iterate so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
