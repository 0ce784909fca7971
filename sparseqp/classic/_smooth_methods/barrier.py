"""The barrier method: centre t·f₀ − Σ log(−fᵢ), multiply t by μ, and stop when m/t is small."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sparseqp._types import Vector
from sparseqp.classic._frame.options import BarrierOptions
from sparseqp.classic._frame.watch import Watch
from sparseqp.classic._smooth_methods.interior import Point, first_target, newton_direction
from sparseqp.classic._smooth_methods.newton import damped_step
from sparseqp.classic._smooth_methods.phase_one import Start, strictly_feasible_start

# Below this decrement a step squares it, so one that does not even halve it has met the rounding errors.
QUADRATIC_PHASE = 0.1


def barrier(watch: Watch, options: BarrierOptions) -> None:
    start = strictly_feasible_start(watch)
    for t, _, _ in centres(watch, start, options):
        if watch.is_finished_at(max(start.program.sides.count, 1) / t):
            return


def centres(watch: Watch, start: Start, options: BarrierOptions) -> Iterator[tuple[float, Vector, Vector]]:
    """Yields t with the x and w of its centre, without end."""
    t = options.t0 or 1 / first_target(start.program, start.x, start.s)
    point = Point.on_path(start.program, start.x, start.s, 1 / t)
    while True:
        point, x, w = centre(watch, start, point, t, options)
        yield t, x, w
        watch.begin_step()
        t *= options.mu


def centre(watch: Watch, start: Start, point: Point, t: float, options: BarrierOptions) -> tuple[Point, Vector, Vector]:
    """Newton's method, until the decrement is small. Returns the last iterate, and the x and w that it points to."""
    point, last, step = Point(point.program, point.x, point.s, 1 / (t * point.s), point.y), math.inf, 0.0
    while True:
        d = newton_direction(watch.equations, point, 1 / t, start.tether)
        decrement = math.sqrt(max(t * d.curvature, 0.0))
        # The step corrects λ = 1/(t s) to first order, which is what makes the dual residual vanish.
        w = start.multipliers(Point(point.program, point.x, point.s, np.maximum(point.lam + d.lam, 0), point.y + d.y).w)
        if decrement * decrement / 2 <= options.eps_newton or (last < QUADRATIC_PHASE and last / 2 < decrement < 1):
            watch.see(x := point.x + d.x, w, step)
            return point, x, w
        watch.see(point.x, w, step)
        watch.begin_step()
        point, step = damped_step(point, d, 1 / t, start.tether, options)
        watch.progress.iterations += 1
        if start.tether.is_torn(point.x):
            watch.try_ray(d.x)
            watch.try_ray(point.x - start.x)
        last = decrement
