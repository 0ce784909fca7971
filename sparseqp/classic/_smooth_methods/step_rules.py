"""How far a gradient method goes along its direction."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._checks.measures import inner
from sparseqp._result import Status
from sparseqp._types import Vector
from sparseqp.classic._frame.options import GradientOptions
from sparseqp.classic._frame.program import Program
from sparseqp.classic._frame.quadratic import QuadraticProgram
from sparseqp.classic._frame.watch import Halt, Watch

# A line minimum of a general function is bracketed to this share of its length.
LINE_ACCURACY = 1e-10
# A function that still falls at such a step is taken to fall without end.
LONGEST_STEP = 1e30


def step_length(watch: Watch, x: Vector, g: Vector, d: Vector, options: GradientOptions) -> float:
    program, first = watch.task.program, options.step_size
    if options.step == "constant":
        return first
    if options.step == "diminishing":
        return first / (watch.progress.iterations + 1)
    if inner(g, d) >= 0:
        return 0.0
    if options.step != "armijo":
        longest = min(_last_bound(program, x, d), first if options.step == "limited" else math.inf)
        if (first := _line_minimum(program, x, g, d, longest)) == math.inf:
            watch.try_ray(d)
            raise Halt(Status.stalled, "the objective falls without end along the direction; this is the best iterate")
        if np.array_equal(program.into_bounds(there := x + first * d), there):
            return first
    # Armijo's rule along the projected path; it also shortens a line minimum that the bounds have bent.
    for step in options.steps(first):
        move = program.into_bounds(x + step * d) - x
        if program.bend(x, move)(1.0)[0] <= -(1 - options.alpha) * inner(g, move):
            return step
    return 0.0


def _last_bound(program: Program, x: Vector, d: Vector) -> float:
    """The step after which the projected path stands still."""
    limits = np.where(d > 0, program.upper[: len(x)], program.lower[: len(x)])
    return float(((limits - x)[d != 0] / d[d != 0]).max(initial=0.0))


def _line_minimum(program: Program, x: Vector, g: Vector, d: Vector, longest: float) -> float:
    if isinstance(program, QuadraticProgram):
        curvature = program.curvature(d)
        return min(-inner(g, d) / curvature, longest) if curvature > 0 else longest

    def is_falling(step: float) -> bool:
        there = x + step * d
        return math.isfinite(program.objective(there)) and inner(program.gradient(there), d) < 0

    short, long = 0.0, min(1.0, longest)
    while is_falling(long):
        if long == longest or long > LONGEST_STEP:
            return longest
        short, long = long, min(2 * long, longest)
    while long - short > LINE_ACCURACY * long and long > 1 / LONGEST_STEP:
        middle = (short + long) / 2
        short, long = (middle, long) if is_falling(middle) else (short, middle)
    return short
