"""The limits at which the active-set method holds its iterate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._base.sparse import multiply
from sparseqp._base.vectors import largest
from sparseqp._errors import InvalidProblem
from sparseqp._fields import matrices_of
from sparseqp._problem import Problem, require_problem
from sparseqp._result import Result
from sparseqp._types import Data, Vector


class WorkingSet(NamedTuple):
    """For each row of G and each variable: 1 at the upper limit, −1 at the lower, 0 between. None is all 0."""

    rows: Data = None
    bounds: Data = None

    @classmethod
    def of(cls, problem: Problem, result: Result) -> WorkingSet:
        """The limits at which the result's multiplier outweighs its slack, each against the largest of its kind."""
        require_problem(problem)
        x = inputs.vector("result.x", result.x, len(problem.q))
        z, z_box = (
            inputs.vector("result.z", result.z, len(problem.h)),
            inputs.vector("result.z_box", result.z_box, len(x)),
        )
        weight = (largest(x) or 1.0) / (
            max(largest(z, z_box), largest(problem.q, multiply(matrices_of(problem).P, x))) or 1.0
        )

        def leaning(values: Vector, w: Vector, lower: Vector, upper: Vector) -> Data:
            slack = np.where(w > 0, upper - values, values - lower)
            return np.where(np.abs(w) * weight > slack, np.sign(w), 0).astype(np.int8)

        rows = leaning(multiply(matrices_of(problem).G, x), z, problem.h_lower, problem.h)
        return cls(rows, leaning(x, z_box, problem.lb, problem.ub))


def signs_of(problem: Problem, working_set: object) -> Vector:
    """One sign for each node, checked."""
    if not isinstance(working_set, WorkingSet):
        raise InvalidProblem(f"working_set is a {type(working_set).__name__}; it must be a sparseqp.classic.WorkingSet")
    bounds = _checked("working_set.bounds", working_set.bounds, problem.lb, problem.ub)
    rows = _checked("working_set.rows", working_set.rows, problem.h_lower, problem.h)
    return np.concatenate([bounds, np.zeros(len(problem.b)), rows])


def _checked(name: str, given: Data, lower: Vector, upper: Vector) -> Vector:
    signs = np.zeros(len(lower)) if given is None else inputs.vector(name, given, len(lower))
    is_sound = (signs == 0) | ((signs == 1) & np.isfinite(upper)) | ((signs == -1) & np.isfinite(lower))
    if not is_sound.all():
        i = int(is_sound.argmin())
        raise InvalidProblem(f"{name}[{i}] is {signs[i]:g}; it must be 0, or 1 or -1 at a finite upper or lower limit")
    return signs
