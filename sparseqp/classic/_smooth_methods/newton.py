"""Newton's method under equality constraints, alone and as the centring step of the barrier method."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._checks.measures import inner
from sparseqp._result import Status
from sparseqp.classic._frame.options import Backtracking, NewtonOptions
from sparseqp.classic._frame.watch import Halt, Watch
from sparseqp.classic._smooth_methods.interior import EATEN_BY_CURVATURE, Direction, Point, Tether, newton_direction

# Steps that may pass without a new best iterate. Far from the answer, damped steps lower only the objective.
IDLE_STEPS = 5


def newton(watch: Watch, options: NewtonOptions) -> None:
    """Needs no feasible start: the first full step meets the equalities."""
    program, settings = watch.task.program, watch.settings
    point = Point.on_path(program, program.on_fixed(watch.task.x0), np.empty(0), 0.0)
    loose, least, idle = Tether(point.x, math.inf), math.inf, 0
    watch.see(point.x, point.w)
    while idle < IDLE_STEPS:
        d = newton_direction(watch.equations, point, 0.0, loose)
        if options.stop == "decrement":
            has_settled = d.curvature / 2 <= watch.allowed_gap()
        else:
            has_settled = largest(d.x) <= settings.eps_abs + settings.eps_rel * largest(point.x)
        if watch.is_optimal and has_settled:
            return
        watch.begin_step()
        before = watch.objective
        point, step = damped_step(point, d, 0.0, loose, options)
        watch.end_step(point.x, point.w, step)
        if not watch.is_optimal:
            # A singular system that has no solution answers with a long step along the proof of that.
            watch.try_farkas_vector(point.x, d.y)
            watch.try_ray(d.x)
        is_gain = watch.excess < least / 2 or abs(watch.objective - before) > watch.allowed_gap()
        least, idle = min(least, watch.excess), 0 if is_gain else idle + 1


def damped_step(point: Point, d: Direction, target: float, tether: Tether, rule: Backtracking) -> tuple[Point, float]:
    """Backtrack on f₀ − target · Σ log sᵢ + yᵀ(A x − b), with the new y.

    Its slope along d is minus the curvature, so only the terms beyond the tangent are computed. Their sum
    keeps its digits when t is so large that the barrier is lost in the rounding of t·f₀.
    """
    program = point.program
    bend, stretch = program.bend(point.x, d.x), target * tether.stiffness * inner(d.x, d.x) / 2
    for step in rule.steps():
        rise, rises = bend(step)
        eaten = program.sides.along(rises)
        if (eaten >= EATEN_BY_CURVATURE * (point.s + step * d.s)).any() or (step * d.s <= -point.s).any():
            continue
        change = (step * d.s - eaten) / point.s
        rise += step * step * stretch + target * float((step * d.s / point.s - np.log1p(change)).sum())
        if rise <= (1 - rule.alpha) * step * d.curvature or (d.curvature <= 0 and rise < math.inf):
            s = point.s * (1 + change)
            return Point(program, point.x + step * d.x, s, target / s, point.y + d.y), step
    raise Halt(Status.stalled, "no step along the Newton direction lowers the objective; this is the best iterate")
