"""The textbook primal-dual method, whose iterates stay strictly inside the inequalities."""

from __future__ import annotations

from sparseqp.classic._interior import Point, first_target
from sparseqp.classic._options import PrimalDualOptions
from sparseqp.classic._perturbed import primal_dual_step
from sparseqp.classic._phase_one import strictly_feasible_start
from sparseqp.classic._watch import Watch

# Once the surrogate gap is this far inside the tolerance, lowering it cannot mend whatever still fails the test.
OVERSHOOT = 1e-8


def primal_dual(watch: Watch, options: PrimalDualOptions) -> None:
    start = strictly_feasible_start(watch)
    point = Point.on_path(start.program, start.x, start.s, first_target(start.program, start.x, start.s))
    watch.see(point.x, start.multipliers(point.w))
    while not (watch.is_optimal and point.surrogate_gap <= watch.allowed_gap()):
        watch.begin_step()
        point, d, step = primal_dual_step(watch.equations, point, start.tether, options)
        watch.end_step(point.x, start.multipliers(point.w), step)
        if start.tether.is_torn(point.x) or not step:
            watch.try_ray(d.x)
            watch.try_ray(point.x - start.x)
        if not step or 0 < point.surrogate_gap < OVERSHOOT * watch.allowed_gap():
            return
