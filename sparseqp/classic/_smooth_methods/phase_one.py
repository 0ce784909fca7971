"""Phase I: finds a point strictly inside the inequalities, or shows why there is none."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._errors import InvalidProblem
from sparseqp._result import Status
from sparseqp._types import Mask, Vector
from sparseqp.classic._frame.equations import Equations
from sparseqp.classic._frame.options import PrimalDualOptions
from sparseqp.classic._frame.program import Program
from sparseqp.classic._frame.projection import cancelling, project
from sparseqp.classic._frame.relaxed import Relaxed
from sparseqp.classic._frame.watch import Halt, Watch
from sparseqp.classic._smooth_methods.interior import Point, Tether
from sparseqp.classic._smooth_methods.perturbed import primal_dual_step

# The tether's radius over the size of the start. Any point serves Phase I, so it stays near; after it the radius
# is so long that the central path moves by a relative 1e-8.
SHORT_TETHER, LONG_TETHER = 10.0, 1e4
# A point is deep enough once −s is this share of the surrogate gap, which bounds the depth still to be had.
DEEP_ENOUGH = 0.1
# Against the size of x: an equality holds, and a depth is none, below the first; Phase I ends at the second.
NEGLIGIBLE, LEAST_GAP = 1e-10, 1e-12
# Tight sides are told from the others by how they change while the gap falls by this factor.
TELLING_FALL = 100.0
# If no step helps while the gap is still above this share of x, Phase I has shown nothing.
INCONCLUSIVE_GAP = 1e-7


class Found(NamedTuple):
    x: Vector
    is_tight: Mask  # the sides that hold with equality at every feasible point
    balance: Vector  # multipliers, positive on those sides, whose gradients cancel


class Start(NamedTuple):
    """A point strictly inside a program in which the sides that can never be slack have become equalities."""

    program: Program
    x: Vector
    s: Vector
    tether: Tether
    leaning: Vector  # for each node, the sign of the tight side that it has lost, or 0
    balance: Vector

    def multipliers(self, w: Vector) -> Vector:
        """An equality's multiplier may have the wrong sign for the side it was. Enough of the balance mends that."""
        if not (is_wrong := self.leaning * w < 0).any():
            return w
        return w + float((-w[is_wrong] / self.balance[is_wrong]).max()) * self.balance


def strictly_feasible_start(watch: Watch) -> Start:
    program = watch.task.program
    x, is_tight, balance = find_interior(watch)
    sides, leaning = program.sides, program.sides.total(program.sides.sign * is_tight)
    if leaning[program.size - program.curved :].any():
        raise Halt(
            Status.stalled, "no feasible point is strictly inside the nonlinear constraints, as the method needs"
        )
    if is_tight.any():
        lower, upper, nodes = program.lower.copy(), program.upper.copy(), sides.node[is_tight]
        lower[nodes] = upper[nodes] = sides.limit[is_tight]
        program = program.with_limits(lower, upper)
        x, balance = program.on_fixed(x), cancelling(watch, x, program.is_equality, balance)
    if not math.isfinite(program.objective(x)):
        raise InvalidProblem(
            "the objective is not finite at the feasible point that Phase I found; "
            "state its domain as bounds or constraints, or give an x0 that is strictly feasible"
        )
    if not _is_inside(program, x):
        raise Halt(Status.stalled, "Phase I could not tell the tight inequalities from those with little room")
    tether = Tether(x, LONG_TETHER * max(largest(x), 1.0))
    return Start(program, x, program.sides.slack(program.values(x)), tether, leaning, balance)


def find_interior(watch: Watch) -> Found:
    """Ends the run if the constraints cannot be met."""
    program, x = watch.task.program, watch.task.x0
    nothing, none_tight = np.zeros(program.size), np.zeros(program.sides.count, bool)
    projected = project(watch, x, program.is_equality, program.upper)
    x = projected if largest(program.values(projected)) < math.inf else program.on_fixed(x)
    slack, size = program.sides.slack(program.values(x)), max(largest(x), 1.0)
    if slack.min(initial=math.inf) > NEGLIGIBLE * size:
        return Found(x, none_tight, nothing)

    watch.see(x, nothing)
    relaxed, path = _descend(watch, x, slack)
    end = path[-1]
    x, depth, size = end.x[:-1], -end.x[-1], end.sizes()[1]
    if depth > NEGLIGIBLE * size and _is_inside(program, x):
        return Found(x, none_tight, nothing)
    watch.try_farkas_vector(x, relaxed.original_multipliers(end.w))
    if end.surrogate_gap > INCONCLUSIVE_GAP * size:
        raise Halt(Status.stalled, "Phase I stalled before it found a feasible point")
    if -depth > end.surrogate_gap + NEGLIGIBLE * size:
        raise Halt(Status.stalled, "the constraints seem infeasible, but Phase I found no proof of it")
    # Along the path a tight side's slack falls with the gap and its multiplier settles; the others do the reverse.
    is_tight = end.s / path[0].s < end.lam / path[0].lam
    balance = relaxed.original_multipliers(Point(relaxed, end.x, end.s, end.lam * is_tight, end.y).w)
    return Found(x, is_tight[:-1], balance)


def _descend(watch: Watch, x: Vector, slack: Vector) -> tuple[Relaxed, list[Point]]:
    """Lowers s until it is well below 0 or can fall no more. Returns the last stretch of the path."""
    program, size = watch.task.program, max(largest(x), 1.0)
    violation = max(-float(slack.min()), 0.0)
    relaxed, s = Relaxed(program, size), violation + max(violation, size)
    x, slack = np.append(x, s), np.append(slack + s, s + size)
    path = [Point.on_path(relaxed, x, slack, 1 / float((1 / slack).sum()))]  # at the answer, Σ λ = 1
    equations, tether = Equations(watch.settings, watch.tally), Tether(x, SHORT_TETHER * max(size, violation))
    while True:
        watch.begin_step()
        point, _, step = primal_dual_step(equations, path[-1], tether, PrimalDualOptions())
        x, s, gap, size = point.x[:-1], point.x[-1], point.surrogate_gap, point.sizes()[1]
        watch.end_step(x, np.zeros(program.size), step)
        path.append(point)
        while path[1].surrogate_gap > TELLING_FALL * gap:
            del path[0]
        if s > gap:
            watch.try_farkas_vector(x, relaxed.original_multipliers(point.w))
        is_deep = -s > max(DEEP_ENOUGH * gap, NEGLIGIBLE * size) and _is_inside(program, x)
        if is_deep or not step or gap <= LEAST_GAP * size:
            return relaxed, path


def _is_inside(program: Program, x: Vector) -> bool:
    return bool((program.sides.slack(program.values(x)) > 0).all())
