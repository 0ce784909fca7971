"""Parts of the methods that are of use alone: Phase I, the central path, and the rate of convergence."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._types import Vector
from sparseqp.classic._dispatch import METHODS, prepare
from sparseqp.classic._frame.options import Options
from sparseqp.classic._frame.smooth import SmoothProblem
from sparseqp.classic._qp_methods.working_set import WorkingSet
from sparseqp.classic._smooth_methods.barrier import centres
from sparseqp.classic._smooth_methods.phase_one import find_interior, strictly_feasible_start

# Steps below this share of x are too near rounding to show a rate.
TELLING_STEP = 1e-11


@dataclass(frozen=True, kw_only=True, eq=False)
class PhaseOne:
    """What Phase I found. Under `no_interior`, x is feasible and strictly inside all but the `tight` limits."""

    verdict: Literal["interior", "no_interior", "infeasible", "undecided"]
    s: float  # the largest fᵢ(x)
    iterations: int
    message: str = ""
    x: Vector = field(repr=False)
    tight: WorkingSet | None = field(default=None, repr=False)  # its rows end with the nonlinear constraints
    proof: Result | None = field(default=None, repr=False)  # under `infeasible`, as `solve` would return it


@dataclass(frozen=True, kw_only=True, eq=False)
class Centre:
    """The point of the central path at t, with multipliers named and signed as in a `Result`."""

    t: float
    objective: float
    gap: float  # m/t, which bounds objective − p*
    iterations: int  # Newton steps so far, those of Phase I included
    x: Vector = field(repr=False)
    y: Vector = field(repr=False)
    z: Vector = field(repr=False)
    z_box: Vector = field(repr=False)
    z_quadratic: Vector = field(repr=False)


class Rate(NamedTuple):
    """Each error is about `factor` times the one before, raised to the power `order`."""

    order: float
    factor: float


def phase_one(problem: Problem | SmoothProblem, **settings: Any) -> PhaseOne:
    """Minimise s subject to fᵢ(x) ≤ s and A x = b, until s is clearly negative. Takes `x0` and the common settings."""
    with np.errstate(all="ignore"):
        watch, _ = prepare(problem, "phase_one", METHODS["barrier"]._replace(options=Options, reduces=False), settings)
        task, sides, found = watch.task, watch.task.program.sides, []
        result = watch.run(lambda: found.append(find_interior(watch)))
        x = task.restore(found[0].x, found[0].balance).x if found else result.x
        slack = sides.slack(task.program.values(x / task.units[: len(x)])) * task.units[sides.node]
    known: dict[str, Any] = {"x": x, "s": -float(slack.min(initial=math.inf)), "iterations": result.iterations}
    if result.status == Status.primal_infeasible:
        return PhaseOne(verdict="infeasible", message=result.message, proof=result, **known)
    if not found:
        return PhaseOne(verdict="undecided", message=result.message, **known)
    if not found[0].is_tight.any():
        return PhaseOne(verdict="interior", **known)
    signs = np.sign(sides.total(sides.sign * found[0].is_tight)).astype(np.int8)
    tight = WorkingSet(rows=signs[len(x) + len(task.linear.b) :], bounds=signs[: len(x)])
    return PhaseOne(verdict="no_interior", tight=tight, **known)


def central_path(problem: Problem | SmoothProblem, **settings: Any) -> tuple[Centre, ...]:
    """The centres at t₀, μ t₀, μ² t₀, … until m/t is within the tolerance or a limit ends the run.

    Takes the keywords of `method="barrier"`. Raises InvalidProblem if there is no first centre.
    """
    path: list[Centre] = []

    def follow() -> None:
        start = strictly_feasible_start(watch)
        for t, x, w in centres(watch, start, options):
            gap, count, answer = start.program.sides.count / t, watch.progress.iterations, watch.task.restore(x, w)
            vectors = {name: part for name, part in answer._asdict().items() if name != "z_cone"}  # cones are refused
            path.append(Centre(t=t, objective=watch.objective, gap=gap, iterations=count, **vectors))
            if gap < watch.allowed_gap():
                return

    with np.errstate(all="ignore"):
        watch, options = prepare(problem, "central_path", METHODS["barrier"]._replace(reduces=False), settings)
        result = watch.run(follow)
    if not path or result.status == Status.dual_infeasible:
        raise InvalidProblem(f"no central path was found ({result.status}): {result.message}")
    return tuple(path)


def convergence_rate(result: Result) -> Rate:
    """Estimated from the lengths of the last steps of a result solved with `record=True`."""
    if not isinstance(result, Result):
        raise InvalidProblem(f"expected a Result, not {type(result).__name__}")
    history, rounding = result.history, TELLING_STEP * largest(result.x)
    lengths = [float(np.linalg.norm(new.x - old.x)) for old, new in pairwise(history)]
    logs = np.log([length for length in lengths if length > rounding])
    # Steepest descent zigzags with period two, so where there are enough steps they are compared two apart.
    apart = 2 if len(logs) >= 5 and abs(logs[-1] - logs[-3]) < 1.5 * abs(logs[-3] - logs[-5]) else 1
    if len(logs) < 3 or logs[-1 - apart] == logs[-1 - 2 * apart]:
        raise InvalidProblem("a rate needs three steps of different lengths; solve with record=True from further away")
    last, middle, first = logs[-1], logs[-1 - apart], logs[-1 - 2 * apart]
    order = abs((last - middle) / (middle - first)) ** (1 / apart)
    # log e₊ = log factor + order · log e, applied once or twice.
    return Rate(float(order), math.exp((last - order**apart * middle) / (1 + order * (apart - 1))))
