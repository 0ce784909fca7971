"""What variables, rows and cones are called in files when the problem does not name them; messages use the same."""

from __future__ import annotations

from collections.abc import Sequence

from sparseqp._problem import Problem

# For each field of names: the letter of its default names, and a vector of the same length.
NAME_FIELDS = {"variable_names": ("x", "q"), "equality_names": ("A", "b"), "inequality_names": ("G", "h")}
# Cones hold their own names, so this is no field of a problem.
CONE_NAMES = "cone_names"


def default_names(field: str, count: int) -> list[str]:
    stem = "cone" if field == CONE_NAMES else NAME_FIELDS[field][0]
    return [f"{stem}[{index}]" for index in range(count)]


def names_of(problem: Problem, field: str) -> Sequence[str]:
    return getattr(problem, field) or default_names(field, len(getattr(problem, NAME_FIELDS[field][1])))


def cone_names(problem: Problem) -> Sequence[str]:
    return () if (cones := problem.cones) is None else cones.names or default_names(CONE_NAMES, len(cones))
