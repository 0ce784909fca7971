"""Reads an answer out of whatever object or mapping holds it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._fields import answer_sizes
from sparseqp._problem import Problem
from sparseqp._result import Answer


def answer_in(problem: Problem, result: object) -> Answer:
    """Private copies of the vectors that a result holds; those that it lacks are zero."""
    parts = []
    for name, size in zip(Answer._fields, answer_sizes(problem), strict=True):
        values = field_of(result, name)
        parts.append(np.zeros(size) if not inputs.has_entries(values) else inputs.flat(name, values, size))
    return Answer(*parts)


def field_of(result: object, name: str) -> Any:
    return result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
