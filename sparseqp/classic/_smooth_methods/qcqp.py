"""The default for quadratic constraints: predictor and corrector from an infeasible start, then the barrier if need be.

Strictly feasible iterates crawl along a curved boundary. Here f(x) + s = 0 holds only in the limit, so steps stay long.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from sparseqp._checks.measures import inner
from sparseqp._kernels.vectors import largest
from sparseqp._kkt import NumericalFailure
from sparseqp.classic._frame.options import BarrierOptions, Options
from sparseqp.classic._frame.projection import project
from sparseqp.classic._frame.watch import Watch
from sparseqp.classic._smooth_methods.barrier import barrier
from sparseqp.classic._smooth_methods.interior import (
    TO_BOUNDARY,
    Linearisation,
    Point,
    Tether,
    first_target,
    longest_step,
)

# Steps that may pass without halving the gap or a residual, before the barrier method takes over.
PATIENCE = 15


def qcqp(watch: Watch, options: Options) -> None:
    with suppress(NumericalFailure):
        _follow(watch)
    if not watch.is_optimal:
        watch.method = "barrier"
        barrier(watch, BarrierOptions())


def _follow(watch: Watch) -> None:
    point = _first_point(watch)
    watch.see(point.x, point.w)
    least, idle = math.inf, 0
    while idle < PATIENCE and not watch.is_finished_at(point.surrogate_gap):
        watch.begin_step()
        point, step = _step(watch, point)
        watch.end_step(point.x, point.w, step)
        drift = point.s - point.program.sides.slack(point.values)
        error = point.surrogate_gap + inner(point.lam, np.abs(drift)) + largest(point.dual_residual) * point.sizes()[1]
        least, idle = (error, 0) if error < least / 2 else (least, idle + 1)


def _first_point(watch: Watch) -> Point:
    """On the equalities, with every slack at least as large as x and as its own violation."""
    program = watch.task.program
    x = project(watch, watch.task.x0, program.is_equality, program.upper)
    s = np.maximum(np.abs(program.sides.slack(program.values(x))), max(largest(x), 1.0))
    return Point.on_path(program, x, s, first_target(program, x, s))


def _step(watch: Watch, point: Point) -> tuple[Point, float]:
    """Mehrotra's step. The predictor also tells how far the quadratic rows will rise above their tangents."""
    program, s, lam, gap = point.program, point.s, point.lam, point.surrogate_gap
    newton = Linearisation(watch.equations, point, 0.0, Tether(point.x, math.inf))
    d = newton.direction(0.0)
    step = min(1.0, longest_step(point, d))
    rise = program.sides.along(program.bend(point.x, d.x, with_objective=False)(1.0)[1])
    # A gap below λᵀrise would be an illusion of the tangents, and would leave λ too small to bend the next step.
    aim = max((inner(s + step * d.s, lam + step * d.lam) / gap) ** 3 * gap, min(inner(lam, rise), gap)) / len(s)
    d = newton.direction(aim - step * d.s * d.lam, step * step * rise)
    step = min(1.0, TO_BOUNDARY * longest_step(point, d))
    return Point(program, point.x + step * d.x, s + step * d.s, lam + step * d.lam, point.y + step * d.y), step
