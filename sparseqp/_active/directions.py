"""Reads the arguments of a derivative: one direction, or many along a leading axis."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._rows.quadratic import QuadraticConstraint
from sparseqp._types import Csc, Data, Vector


class Part(NamedTuple):
    """What one argument may be."""

    read: Callable[[str, Data], Any]  # for one direction
    split: Callable[[Data], Sequence[Data] | None]  # into many, if it holds many


class Directions:
    """An argument that holds one direction serves for all."""

    def __init__(self, arguments: Mapping[str, Data], parts: Mapping[str, Part]) -> None:
        if unknown := arguments.keys() - parts.keys():
            raise InvalidProblem(f"{min(unknown)!r} is no part of the data; pass changes of {', '.join(parts)}")
        self._parts = parts
        self._many = {name: rows for name, given in arguments.items() if (rows := parts[name].split(given)) is not None}
        self._shared = {
            name: part.read(name, arguments.get(name)) for name, part in parts.items() if name not in self._many
        }
        counts = {name: len(rows) for name, rows in self._many.items()}
        if len(set(counts.values())) > 1:
            found = ", ".join(f"{name} has {count}" for name, count in counts.items())
            raise InvalidProblem(f"the numbers of directions differ: {found}")
        self.are_many, self.count = bool(counts), max(counts.values(), default=1)

    def __getitem__(self, k: int) -> dict[str, Any]:
        own = {name: self._parts[name].read(f"{name}[{k}]", rows[k]) for name, rows in self._many.items()}
        return self._shared | own


def vector(size: int) -> Part:
    return Part(partial(_vector, size), partial(_rows, size))


def matrix(rows: int, columns: int) -> Part:
    """None stands for no change."""
    return Part(partial(_matrix, rows, columns), _matrices)


def symmetric_matrix(size: int) -> Part:
    return Part(lambda name, given: None if given is None else inputs.symmetric_matrix(name, given, size), _matrices)


def constraints(count: int, variables: int) -> Part:
    """The changes of quadratic constraints, with their numbers."""
    return Part(partial(_constraints, count, variables), _lists)


def _vector(size: int, name: str, given: Data) -> Vector:
    if given is None:
        return np.zeros(size)
    return inputs.vector(name, np.full(size, given) if np.isscalar(given) else given, size)


def _rows(size: int, given: Data) -> Sequence[Data] | None:
    """A single row or column is one vector, as it is everywhere else."""
    shape = _shape(given)
    if len(shape) != 2 or shape[0] == 1 or shape == (size, 1) or (shape[1] != size and 1 in shape):
        return None
    return list(given.toarray() if hasattr(given, "toarray") else np.asanyarray(given))


def _matrix(rows: int, columns: int, name: str, given: Data) -> Csc | None:
    if given is None:
        return None
    change = inputs.matrix(name, given, columns)
    if change.rows != rows:
        raise InvalidProblem(f"the change of {name} has {change.rows} rows; it needs {rows}")
    return change


def _matrices(given: Data) -> Sequence[Data] | None:
    is_list = isinstance(given, Sequence) and any(map(sp.issparse, given))
    return list(given) if is_list or len(_shape(given)) == 3 else None


def _constraints(count: int, variables: int, name: str, given: Data) -> list[tuple[int, QuadraticConstraint]]:
    if given is None:
        return []
    if not isinstance(given, Sequence) or len(given) != count:
        raise InvalidProblem(f"{name} must be a list of {count} changes, each a QuadraticConstraint or None")
    changes = [(k, change) for k, change in enumerate(given) if change is not None]
    for k, change in changes:
        if not isinstance(change, QuadraticConstraint) or len(change.q) != variables:
            raise InvalidProblem(f"{name}[{k}] must be a QuadraticConstraint on {variables} variables, or None")
    return changes


def _lists(given: Data) -> Sequence[Data] | None:
    return given if isinstance(given, Sequence) and any(isinstance(each, list | tuple) for each in given) else None


def _shape(given: Data) -> tuple[int, ...]:
    try:
        return () if given is None else np.shape(given)
    except ValueError:
        return ()  # a ragged list, which whoever reads it refuses by name
