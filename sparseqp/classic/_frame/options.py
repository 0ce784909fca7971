"""Each method's own keywords, with their defaults and checks; docs/methods.md explains each."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

from sparseqp._errors import InvalidProblem
from sparseqp._types import EPSILON, Data

DIRECTIONS = ("steepest", "scaled", "newton", "modified_newton")
STEPS = ("constant", "diminishing", "exact", "limited", "armijo")
STOPS = ("optimal", "gradient", "f_absolute", "f_relative", "x_absolute", "x_relative")


@dataclass(frozen=True, kw_only=True)
class Options:
    x0: Data = None  # a vector or a Result

    def _require_between(self, name: str, low: float, high: float = math.inf) -> None:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
            wanted = f"a number above {low:g}" + (f" and below {high:g}" if high < math.inf else "")
            raise InvalidProblem(f"{name}={value!r} makes no sense; it must be {wanted}")

    def _require_among(self, name: str, choices: tuple[str, ...]) -> None:
        if not isinstance(word := getattr(self, name), str) or word not in choices:
            raise InvalidProblem(f"{name}={word!r} makes no sense; it must be one of {choices}")


@dataclass(frozen=True, kw_only=True)
class Backtracking(Options):
    alpha: float = 0.01  # the share of the predicted decrease that a step must achieve
    beta: float = 0.5  # what a refused step is multiplied by

    def __post_init__(self) -> None:
        self._require_between("alpha", 0, 0.5)
        self._require_between("beta", 0, 1)

    def steps(self, first: float = 1.0) -> Iterator[float]:
        step = first
        while step > EPSILON * first:
            yield step
            step *= self.beta


@dataclass(frozen=True, kw_only=True)
class NewtonOptions(Backtracking):
    stop: str = "residual"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_among("stop", ("residual", "decrement"))


@dataclass(frozen=True, kw_only=True)
class BarrierOptions(Backtracking):
    t0: float | None = None  # None: m/t0 is the objective's size to first order
    mu: float = 10.0
    eps_newton: float = 1e-6  # on half the squared Newton decrement

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_between("mu", 1)
        self._require_between("eps_newton", 0, 0.5)
        if self.t0 is not None:
            self._require_between("t0", 0)


@dataclass(frozen=True, kw_only=True)
class PrimalDualOptions(Backtracking):
    gamma: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_between("gamma", 0, 1)


@dataclass(frozen=True, kw_only=True)
class ActiveSetOptions(Options):
    working_set: Data = None


@dataclass(frozen=True, kw_only=True)
class GradientOptions(Backtracking):
    direction: str = "steepest"
    step: str = "exact"
    step_size: float = 1.0
    stop: str = "optimal"
    tolerance: float = 1e-8  # of any other stopping rule

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, choices in (("direction", DIRECTIONS), ("step", STEPS), ("stop", STOPS)):
            self._require_among(name, choices)
        self._require_between("step_size", 0)
        self._require_between("tolerance", 0)


@dataclass(frozen=True, kw_only=True)
class EllipsoidOptions(Options):
    radius: float | None = None  # of the first ball; None: from the sizes in the data

    def __post_init__(self) -> None:
        if self.radius is not None:
            self._require_between("radius", 0)
