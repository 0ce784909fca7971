"""A point inside the inequalities, and the Newton step that the barrier and primal-dual methods share."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparseqp._base.sparse import multiply_transposed
from sparseqp._base.vectors import largest
from sparseqp._checks.measures import inner
from sparseqp._types import Vector
from sparseqp.classic._frame.equations import Equations
from sparseqp.classic._frame.program import Program

# A point this many radii from the tether's anchor is there because the objective drives it.
RUNAWAY = 100.0
# A step goes this share of the way to where a slack or a multiplier would vanish.
TO_BOUNDARY = 0.99
# Curvature may take this share of the slack that the tangent leaves. Nearer a curved boundary, steps only crawl.
EATEN_BY_CURVATURE = 0.25


class Tether(NamedTuple):
    """Adds ½ ‖x − anchor‖² / radius² to the barrier.

    Where x can recede at no cost, the logarithms alone fall without end and there is no centre. The tether
    gives one, about a radius away. Like the barrier it fades as t grows, so it leaves no trace in the answer.
    """

    anchor: Vector
    radius: float

    @property
    def stiffness(self) -> float:
        return self.radius**-2

    def pull(self, x: Vector) -> Vector:
        return (x - self.anchor) * self.stiffness

    def is_torn(self, x: Vector) -> bool:
        return largest(x - self.anchor) > RUNAWAY * self.radius


class Point:
    """x with s = −f(x) > 0, the multipliers λ of the sides, and y at the equalities.

    The slack is carried from step to step, as near the end it is smaller than the rounding error of f(x).
    """

    def __init__(self, program: Program, x: Vector, s: Vector, lam: Vector, y: Vector) -> None:
        self.program, self.x, self.s, self.lam, self.y = program, x, s, lam, y

    @classmethod
    def on_path(cls, program: Program, x: Vector, s: Vector, target: float) -> Point:
        return cls(program, x, s, target / s, np.zeros(program.size))

    @cached_property
    def w(self) -> Vector:
        return self.y + self.program.sides.total(self.program.sides.sign * self.lam)

    @cached_property
    def values(self) -> Vector:
        return self.program.values(self.x)

    @cached_property
    def gradient(self) -> Vector:
        return self.program.gradient(self.x)

    @cached_property
    def dual_residual(self) -> Vector:
        return self.gradient + self.program.reaction(self.x, self.w)

    @property
    def surrogate_gap(self) -> float:
        return inner(self.s, self.lam)

    def sizes(self) -> tuple[float, float]:
        """Of gradients and of values."""
        return largest(self.gradient, self.w) or 1.0, max(largest(self.x), 1.0)


class Direction(NamedTuple):
    x: Vector
    s: Vector
    lam: Vector
    y: Vector
    curvature: float  # of the Lagrangian and the barrier along it


def newton_direction(equations: Equations, point: Point, target: float, tether: Tether) -> Direction:
    """Newton's step on ∇f₀ + Σ λᵢ∇fᵢ + Aᵀy = 0, f + s = 0, λᵢsᵢ = target and A x = b.

    With λ = target/s, this is the Newton step on f₀ − target · Σ log sᵢ.
    """
    program, s, lam, sizes = point.program, point.s, point.lam, point.sizes()
    sides, n, hessian, tension = program.sides, program.n, program.hessian(point.x, point.w), target * tether.stiffness
    stiffness = sides.total(lam / s)
    stiffness[:n] += tension
    equations.factor(hessian, program.jacobian(point.x), stiffness, program.is_equality, sizes[0] / sizes[1])
    # ds = −drift − df closes the gap between s and −f, and s dλ + λ ds = target − λ s gives dλ.
    drift = s - sides.slack(point.values)
    push = sides.total(sides.sign * ((target + lam * drift) / s - lam))
    push[:n] += target * tether.pull(point.x)
    dv, dw = equations.solve(point.dual_residual, push, program.shortfall(point.values), sizes)
    dx, ds = dv[:n], -drift - sides.along(dv)
    curvature = inner(dx, multiply_transposed(hessian, dx) + tension * dx) + inner(lam / s, ds * ds)
    return Direction(dx, ds, (target - lam * ds) / s - lam, np.where(program.is_equality, dw, 0.0), curvature)


def longest_step(point: Point, d: Direction) -> float:
    """At which a slack or a multiplier would vanish."""
    fastest = max(float((-d.s / point.s).max(initial=0.0)), float((-d.lam / point.lam).max(initial=0.0)))
    return 1 / fastest if fastest > 0 else math.inf


def first_target(program: Program, x: Vector, s: Vector) -> float:
    """Shares out over the sides what the objective would gain, to first order, if x moved as far as it has room.

    Too large a guess costs a step or two for each factor of 10; too small a one jams the iterates at the boundary.
    """
    count = max(len(s), 1)
    return (inner(np.abs(program.gradient(x)), 1 + np.abs(x) + s.sum() / count) or 1.0) / count
