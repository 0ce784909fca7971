"""What variables and rows are called in files when the problem does not name them."""

from __future__ import annotations

from collections.abc import Sequence

from sparseqp._problem import Problem

# For each field of names: the stem of its default names, and a vector of the same length.
NAME_FIELDS = {"variable_names": ("x", "q"), "equality_names": ("eq", "b"), "inequality_names": ("ineq", "h")}


def names_of(problem: Problem, field: str) -> Sequence[str]:
    stem, vector = NAME_FIELDS[field]
    return getattr(problem, field) or [f"{stem}{index}" for index in range(len(getattr(problem, vector)))]
