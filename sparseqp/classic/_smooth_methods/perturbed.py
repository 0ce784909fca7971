"""One step of the primal-dual method, which Phase I takes too."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._checks.measures import inner
from sparseqp._types import Vector
from sparseqp.classic._frame.equations import Equations
from sparseqp.classic._frame.options import PrimalDualOptions
from sparseqp.classic._smooth_methods.interior import (
    EATEN_BY_CURVATURE,
    TO_BOUNDARY,
    Direction,
    Point,
    Tether,
    longest_step,
    newton_direction,
)

# Residuals below this share of their terms are rounding, which no step can be asked to lower.
RESIDUAL_ROUNDING = 1e-12


def primal_dual_step(
    equations: Equations, point: Point, tether: Tether, options: PrimalDualOptions
) -> tuple[Point, Direction, float]:
    """A Newton step towards λᵢsᵢ = γ·η/m, shortened until the residual falls. Its length is 0 if none does."""
    program = point.program
    target = options.gamma * point.surrogate_gap / max(program.sides.count, 1)
    d = newton_direction(equations, point, target, tether)
    bend, sizes = program.bend(point.x, d.x), point.sizes()
    residual = _residual_norm(point, target, tether, sizes)
    for step in options.steps(min(1.0, TO_BOUNDARY * longest_step(point, d))):
        rise, rises = bend(step)
        s, eaten = point.s + step * d.s, program.sides.along(rises)
        if rise < math.inf and (eaten < EATEN_BY_CURVATURE * s).all():
            trial = Point(program, point.x + step * d.x, s - eaten, point.lam + step * d.lam, point.y + step * d.y)
            if _residual_norm(trial, target, tether, sizes) < (1 - options.alpha * step) * residual:
                return trial, d, step
    return point, d, 0.0


def _residual_norm(point: Point, target: float, tether: Tether, sizes: tuple[float, float]) -> float:
    dual = _beyond(point.dual_residual + target * tether.pull(point.x), RESIDUAL_ROUNDING * sizes[0])
    primal = _beyond(point.program.shortfall(point.values), RESIDUAL_ROUNDING * sizes[1])
    central = point.lam * point.s - target
    return math.sqrt(inner(dual, dual) + inner(central, central) + inner(primal, primal))


def _beyond(residual: Vector, rounding: float) -> Vector:
    return np.maximum(np.abs(residual) - rounding, 0.0)
