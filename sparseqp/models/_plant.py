"""A linear system over a horizon, whose matrices may change from step to step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._errors import InvalidProblem
from sparseqp._labels import Axis, aligned_table
from sparseqp._types import Data, Sparse
from sparseqp.models import _checks as checks
from sparseqp.models._blocks import block_diagonal, identity, kron

LAYOUTS = {
    "A": "a row and a column for each state",
    "B": "a row for each state and a column for each input",
    "C": "a row for each output and a column for each state",
}


class Plant(NamedTuple):
    """x(t + 1) = A(t) x(t) + B(t) u(t) and y(t + 1) = C(t) x(t + 1). Each is block diagonal, with a block a step."""

    A: Sparse
    B: Sparse
    C: Sparse


def steps_of(name: str, values: Data, horizon: int, rows: Axis, columns: Axis) -> list[Sparse]:
    """The one matrix given, or that of each step."""
    is_varying = _is_sequence_of_matrices(values)
    if is_varying and len(values) != horizon:
        raise InvalidProblem(f"{name} has {len(values)} matrices; pass one, or one for each of the {horizon} steps")
    steps: list[Sparse] = []
    for step, each in enumerate(values if is_varying else [values]):
        label = f"{name}[{step}]" if is_varying else name
        aligned = rows.square(label, each) if name == "A" else aligned_table(label, each, rows, columns)
        steps.append(checks.table(label, aligned, LAYOUTS[name]))
        if steps[-1].shape != steps[0].shape:
            raise InvalidProblem(f"{label} has shape {steps[-1].shape}, but {name}[0] has {steps[0].shape}")
    return steps


def over_horizon(name: str, steps: list[Sparse], horizon: int, shape: tuple[int, int]) -> Sparse:
    if steps[0].shape != shape:
        raise InvalidProblem(f"{name} has shape {steps[0].shape}; with {LAYOUTS[name]} it must be {shape}")
    return block_diagonal(*steps) if len(steps) > 1 else kron(identity(horizon), steps[0])


def _is_sequence_of_matrices(values: Data) -> bool:
    if isinstance(values, np.ndarray) and values.dtype != object:
        return values.ndim == 3
    if not isinstance(values, list | tuple | np.ndarray) or not np.iterable(values) or not len(values):
        return False
    first = values[0]
    if isinstance(first, list | tuple):
        return len(first) > 0 and np.iterable(first[0]) and not isinstance(first[0], str)
    return sp.issparse(first) or np.ndim(first) == 2
