"""An earlier answer, kept as a place to start from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._fields import answer_sizes, constraints_of
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.matching import carried, row_origins


class Hint(NamedTuple):
    answer: Answer
    is_exact: bool  # inactive multipliers are zero, and active ones are not


def hint_of(answer: Answer, is_exact: bool) -> Hint:
    """With vectors of its own, as the caller may change those of a result."""
    return Hint(Answer._make(map(np.ndarray.copy, answer)), is_exact)


def fitted(hint: Hint, old: Problem, new: Problem) -> Hint | None:
    """What stayed keeps its values, and what is new starts at 0. Nothing tells which variables were dropped."""
    x, y, z, z_box, z_quadratic, z_cone = hint.answer
    if (len(x), len(y), len(z), len(z_box), len(z_quadratic), len(z_cone)) == answer_sizes(new):
        return hint
    if (added := len(new.q) - len(old.q)) < 0:
        return None
    curved = [z_quadratic, z_cone]
    rows = carried(np.concatenate([y, z]), row_origins(constraints_of(old), constraints_of(new)), 0.0)
    y, z = np.split(rows, [len(new.b)])
    curved = [w if len(w) == size else np.zeros(size) for w, size in zip(curved, answer_sizes(new)[4:], strict=True)]
    return Hint(Answer(np.pad(x, (0, added)), y, z, np.pad(z_box, (0, added)), *curved), hint.is_exact)
