"""Whether `kernel="auto"` factors or iterates: it factors, unless that would not fit or is plainly slower."""

from __future__ import annotations

from dataclasses import replace

from sparseqp._kkt.budget import fits
from sparseqp._kkt.difficulty import INDEFINITE, difficulty
from sparseqp._kkt.plan import LEAST_FROM_METIS, SOLID_FROM_METIS, Plan, Planner
from sparseqp._linsolve.registry import bounded_kernels
from sparseqp._types import Intervals

# Iterations are hard to predict, so `auto` takes them only if they promise to be this many times as fast as a factor,
PLAINLY_FASTER = 3.0
# and only in place of factorizations of at least so many seconds.
SLOW_FACTOR = 0.5


def factor_or_iterate(planner: Planner, limits: Intervals) -> Plan:
    best = planner.best_form(planner.forms(limits))
    if plan := _plainly_faster(planner, best):  # before METIS, which is slow on such problems
        return plan
    best = planner.best_ordered(best)
    if not fits(best.choice.cost.bytes, planner.settings):
        return _without_factor(_bounded(planner), best, limits)
    return _plainly_faster(planner, best) or best


def _bounded(planner: Planner) -> Planner:
    settings = replace(planner.settings, kernel=bounded_kernels()[0])
    return Planner(planner.saddle, settings, planner.tally, planner.curvature)


def _without_factor(bounded: Planner, plan: Plan, limits: Intervals) -> Plan:
    """The form that suits a factor best may be too large, or the worst to iterate on."""
    forms = bounded.forms(limits)
    if (
        min(forms, key=lambda form: (difficulty(form, bounded.saddle), form.name != plan.form.name)).name
        != plan.form.name
    ):
        return bounded.best_form(forms)
    return replace(plan, choice=bounded.fastest(plan.form, plan.symbolic.fill))


def _plainly_faster(planner: Planner, plan: Plan) -> Plan | None:
    """The same plan with iterations in place of its complete factor, if they are."""
    if plan.choice.cost.factor < SLOW_FACTOR or difficulty(plan.form, planner.saddle) >= INDEFINITE:
        return None
    rival, choice = (
        planner.after_metis(plan, SOLID_FROM_METIS),
        _bounded(planner).fastest(plan.form, plan.symbolic.fill),
    )
    is_faster = rival.cost.factor >= SLOW_FACTOR and PLAINLY_FASTER * choice.seconds < rival.seconds
    if not (is_faster and choice.cost.incomplete and fits(choice.cost.bytes, planner.settings)):
        return None
    may_fit = fits(planner.after_metis(plan, LEAST_FROM_METIS).cost.bytes, planner.settings)
    return replace(plan, choice=choice, rival=rival if may_fit else None)
