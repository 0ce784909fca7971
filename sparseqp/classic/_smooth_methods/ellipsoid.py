"""The ellipsoid method: cut an ellipsoid that holds the answer through its centre, and enclose what is left."""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg
from scipy.optimize import nnls

from sparseqp._base.vectors import largest
from sparseqp._result import Status
from sparseqp._types import EPSILON, Vector
from sparseqp.classic._frame.options import EllipsoidOptions
from sparseqp.classic._frame.program import Program
from sparseqp.classic._frame.projection import project
from sparseqp.classic._frame.watch import Halt, Watch
from sparseqp.classic._smooth_methods.phase_one import find_interior

# The ellipsoid is a dense n × n matrix, and each digit takes about 5 n² cuts.
MOST_VARIABLES = 50
# The first radius over the size of the start and its violations. Each factor of 10 costs as much as one digit.
REACH = 1e4
# A side may be passed by this share of the tolerance, which gives a volume to feasible sets that have none.
THICKNESS = 1e-2
# Multipliers are sought among the sides whose slack is below this share of x.
NEARLY_TIGHT = 1e-4


def ellipsoid(watch: Watch, options: EllipsoidOptions) -> None:
    """The ellipsoid is {x + axes · u : ‖u‖ ≤ 1}, and lies in the plane of the equalities."""
    program, sides, settings = watch.task.program, watch.task.program.sides, watch.settings
    x, w = project(watch, watch.task.x0, program.is_equality, program.upper), np.zeros(program.size)
    normals = _normals(program, x)
    size = max(largest(x, np.minimum(sides.slack(program.values(x)), 0.0)), 1.0)
    radius = options.radius or REACH * size
    equalities = normals[program.is_equality]
    axes = radius * (scipy.linalg.null_space(equalities) if len(equalities) else np.eye(program.n))
    start, feasible, due = x, None, 0
    watch.see(x, w)
    while axes.size:
        thickness = THICKNESS * (settings.eps_abs + settings.eps_rel * largest(x))
        slack = sides.slack(program.values(x)) + thickness / watch.task.units[sides.node]
        if slack.min(initial=0.0) < 0:
            worst = int(slack.argmin())
            normals = _normals(program, x) if program.curved else normals
            normal, depth = sides.sign[worst] * normals[sides.node[worst]], -slack[worst]
        elif not math.isfinite(program.objective(x) + slack.sum()):
            raise Halt(Status.stalled, "a centre lies outside the domain; state it as bounds, or lower radius")
        else:
            feasible, normal, depth = x, program.gradient(x), 0.0
            if watch.progress.iterations >= due:  # multipliers cost as much as many cuts
                watch.see(x, w := _multipliers(program, x))
                due = watch.progress.iterations + program.n**2
                if watch.is_optimal:
                    return
        watch.begin_step()
        if (cut := _cut(x, axes, normal, depth)) is None:
            break
        step, (x, axes) = largest(cut[0] - x), cut
        watch.end_unfinished_step(x, w, step)
    x = x if feasible is None else feasible
    watch.see(x, _multipliers(program, x))
    if not watch.is_optimal:
        find_interior(watch) if feasible is None else watch.try_ray(x - start)
        raise Halt(Status.stalled, f"the tolerance is too fine, or no answer lies within radius={radius:g} of x0")


def _cut(x: Vector, axes: Vector, normal: Vector, depth: float) -> tuple[Vector, Vector] | None:
    """The least ellipsoid around the part where normalᵀ(· − x) ≤ −depth; None if nothing is left."""
    k, u = axes.shape[1], normal @ axes
    width = math.sqrt(u @ u)
    if not depth < width < math.inf:
        return None
    a, u = depth / width, u / width
    reach = axes @ u
    if largest(reach) <= EPSILON * largest(x):
        return None
    along = k * (1 - a) / (k + 1)
    across = k * math.sqrt((1 - a * a) / (k * k - 1)) if k > 1 else 0.0
    return x - (1 + k * a) / (k + 1) * reach, across * axes + (along - across) * np.outer(reach, u)


def _normals(program: Program, x: Vector) -> Vector:
    """The gradient of each node, as a row."""
    return np.vstack([np.eye(program.n), program.jacobian(x).to_scipy().toarray()])


def _multipliers(program: Program, x: Vector) -> Vector:
    """The method has none of its own: these make stationarity and complementarity least, in the sum of squares."""
    sides, normals, size = program.sides, _normals(program, x), max(largest(x), 1.0)
    slack = np.maximum(sides.slack(program.values(x)), 0.0) / size
    is_near, equalities = slack <= NEARLY_TIGHT, program.is_equality.nonzero()[0]
    nodes = np.concatenate([sides.node[is_near], equalities, equalities])
    signs = np.concatenate([sides.sign[is_near], np.ones(len(equalities)), -np.ones(len(equalities))])
    w = np.zeros(program.size)
    if len(nodes):
        matrix = np.vstack([normals[nodes].T * signs, np.concatenate([slack[is_near], np.zeros(2 * len(equalities))])])
        try:
            np.add.at(w, nodes, signs * nnls(matrix, np.append(-program.gradient(x), 0.0))[0])
        except RuntimeError:  # its own iteration limit; the next attempt is at another point
            return w
    return w
