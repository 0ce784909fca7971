"""Gradient methods, x ← [x + α d]⁺ with d = −D ∇f, where [·]⁺ projects onto the bounds."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._base.sparse import diagonal_and_radius
from sparseqp._base.vectors import largest
from sparseqp._checks.measures import inner
from sparseqp._result import Status
from sparseqp._types import Csc, Mask, Vector
from sparseqp.classic._frame.options import GradientOptions
from sparseqp.classic._frame.watch import Halt, Watch
from sparseqp.classic._smooth_methods.step_rules import step_length

# A variable this near a bound that it is pushed against takes no part in a Newton direction (Bertsekas's rule);
# otherwise the projection of that direction need not descend.
NEAR_BOUND = 1e-6
# Iterates this large have diverged, and their squares would soon overflow.
DIVERGED = 1e100
# The Newton direction is damped by this share of the diagonal, so that it descends where the Hessian is singular.
DIAGONAL_SHARE = 1e-12


def gradient(watch: Watch, options: GradientOptions) -> None:
    program = watch.task.program
    x = program.into_bounds(watch.task.x0)
    g, hessian = program.gradient(x), None
    w = _bound_multipliers(watch, x, g)
    watch.see(x, w)
    while not (watch.is_optimal if options.stop == "optimal" else _is_flat(g + w[: len(x)], options)):
        watch.begin_step()
        if options.direction != "steepest" and (hessian is None or options.direction != "modified_newton"):
            hessian = program.hessian(x, w)
        d = _direction(watch, x, g, hessian, options)
        step = step_length(watch, x, g, d, options)
        old_x, old_f, x = x, watch.objective, program.into_bounds(x + step * d)
        if not (largest(x) < DIVERGED and math.isfinite(program.objective(x))):
            raise Halt(Status.stalled, "the iterates diverge or leave the domain; lower step_size")
        g = program.gradient(x)
        w = _bound_multipliers(watch, x, g)
        watch.end_step(x, w, step)
        if (count := watch.progress.iterations) & (count - 1) == 0:  # rays are rare, so the search thins out
            watch.try_ray(x - watch.task.x0)
            watch.try_ray(x - old_x)
        if _has_settled(old_x, x, old_f, watch.objective, options):
            break
        if np.array_equal(x, old_x):
            return
    raise Halt(Status.stalled, f"stop={options.stop!r} was met before eps_abs and eps_rel; this is the best iterate")


def _bound_multipliers(watch: Watch, x: Vector, g: Vector) -> Vector:
    w = np.zeros(watch.task.program.size)
    w[: len(x)] = np.where(_is_pressed(watch, x, g, 0.0), -g, 0.0)
    return w


def _is_pressed(watch: Watch, x: Vector, g: Vector, margin: float) -> Mask:
    program, n = watch.task.program, len(x)
    return np.where(g > 0, x - program.lower[:n], program.upper[:n] - x) <= margin


def _direction(watch: Watch, x: Vector, g: Vector, hessian: Csc | None, options: GradientOptions) -> Vector:
    program, n = watch.task.program, len(x)
    descent = np.where(_is_pressed(watch, x, g, 0.0), 0.0, -g)
    if hessian is None:
        return descent
    diagonal = diagonal_and_radius(hessian)[0]
    diagonal = np.where(diagonal > 0, diagonal, largest(diagonal) or 1.0)
    if options.direction == "scaled":
        return descent / diagonal
    is_held, stiffness, nothing = np.zeros(program.size, bool), np.zeros(program.size), np.zeros(program.size)
    is_held[:n] = _is_pressed(watch, x, g, min(NEAR_BOUND * (1 + largest(x)), largest(descent / diagonal)))
    stiffness[:n], size = DIAGONAL_SHARE * diagonal, largest(descent) or 1.0
    watch.equations.factor(hessian, program.jacobian(x), stiffness, is_held, largest(diagonal))
    dv, _ = watch.equations.solve(g, nothing, nothing, (size, size))
    d = np.where(is_held[:n], descent / diagonal, dv[:n])
    return np.where(_is_pressed(watch, x, -d, 0.0), 0.0, d)


def _is_flat(projected_gradient: Vector, options: GradientOptions) -> bool:
    return options.stop == "gradient" and _norm(projected_gradient) <= options.tolerance


def _has_settled(old_x: Vector, x: Vector, old_f: float, f: float, options: GradientOptions) -> bool:
    if options.stop in ("optimal", "gradient"):
        return False
    change, size = (abs(f - old_f), abs(old_f)) if options.stop.startswith("f") else (_norm(x - old_x), _norm(old_x))
    return change <= options.tolerance * (size if options.stop.endswith("relative") else 1.0)


def _norm(vector: Vector) -> float:
    return math.sqrt(inner(vector, vector))
