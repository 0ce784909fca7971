"""What variables and rows are called in files when the problem does not name them; messages use the same."""

from __future__ import annotations

from collections.abc import Sequence

from sparseqp._problem import Problem

# For each field of names: the letter of its default names, and a vector of the same length.
NAME_FIELDS = {"variable_names": ("x", "q"), "equality_names": ("A", "b"), "inequality_names": ("G", "h")}


def default_names(field: str, count: int) -> list[str]:
    return [f"{NAME_FIELDS[field][0]}[{index}]" for index in range(count)]


def names_of(problem: Problem, field: str) -> Sequence[str]:
    return getattr(problem, field) or default_names(field, len(getattr(problem, NAME_FIELDS[field][1])))
