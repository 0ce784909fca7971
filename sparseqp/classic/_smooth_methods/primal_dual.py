"""The textbook primal-dual method, whose iterates stay strictly inside the inequalities."""

from __future__ import annotations

from sparseqp.classic._frame.options import BarrierOptions, PrimalDualOptions
from sparseqp.classic._frame.watch import Watch
from sparseqp.classic._smooth_methods.barrier import centre
from sparseqp.classic._smooth_methods.interior import Point, first_target
from sparseqp.classic._smooth_methods.perturbed import primal_dual_step
from sparseqp.classic._smooth_methods.phase_one import strictly_feasible_start

# No multipliers fit an unbounded problem, so its steps stay shorter than this while they point along the ray.
SHORT_STEP = 0.01
ROUGHLY = BarrierOptions(eps_newton=0.1)


def primal_dual(watch: Watch, options: PrimalDualOptions) -> None:
    start = strictly_feasible_start(watch)
    point = Point.on_path(start.program, start.x, start.s, first_target(start.program, start.x, start.s))
    watch.see(point.x, start.multipliers(point.w))
    if start.program.curved:  # from a point off the path, the iterates would run into the curved boundary
        point = centre(watch, start, point, len(point.s) / point.surrogate_gap, ROUGHLY)[0]
    while not (watch.is_optimal and point.surrogate_gap <= watch.allowed_gap()):
        watch.begin_step()
        point, d, step = primal_dual_step(watch.equations, point, start.tether, options)
        watch.end_step(point.x, start.multipliers(point.w), step)
        if start.tether.is_torn(point.x) or step < SHORT_STEP:
            watch.try_ray(d.x)
            watch.try_ray(point.x - start.x)
        if not step or (len(point.s) and watch.is_finished_at(point.surrogate_gap)):
            return
