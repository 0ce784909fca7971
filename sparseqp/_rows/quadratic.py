"""Convex quadratic constraints as the user states them."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import inf, prod
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._base.sparse import is_symmetric
from sparseqp._base.vectors import largest
from sparseqp._errors import InvalidProblem
from sparseqp._rows.quadrics import Form, Quadrics
from sparseqp._types import LARGEST_INDEX, Csc, Data, Indices, Sparse, Vector, indices_of


@dataclass(frozen=True, init=False, eq=False, repr=False, slots=True)
class QuadraticConstraint:
    """The convex constraint ½ xᵀP x + qᵀx ≤ upper. `q=None` is zero.

    It holds only the variables that it touches. With P and q in SciPy's COO format, so does the time to state it.
    """

    _variables: int
    _source: Form | tuple[Quadrics, int]  # one that came from a file is a place in a stack
    upper: float
    name: str

    def __init__(self, P: Data, q: Data, upper: float, *, name: str = "") -> None:
        if (stated := _from_coordinates(P, q)) is None:
            q = inputs.vector("q", np.zeros(inputs.matrix("P", P).columns) if q is None else q)
            stated = len(q), _narrowed(inputs.symmetric_matrix("P", P, len(q)), q)
        _fill(self, *stated, inputs.number("upper", upper), str(name))

    @property
    def P(self) -> Sparse:
        return hessian_of(self).to_scipy()

    @property
    def q(self) -> Vector:
        form, q = _form_of(self), np.zeros(self._variables)
        q[form.columns] = form.q
        return inputs.read_only(q)

    def __getstate__(self) -> tuple[Any, ...]:
        columns, P, q = _form_of(self)
        return self._variables, columns, *P[1:], q, self.upper, self.name

    def __setstate__(self, state: tuple[Any, ...] | dict[str, Any]) -> None:
        if isinstance(state, dict):  # as earlier releases wrote it
            whole = inputs.unpickled(state)
            _fill(self, len(whole["q"]), _narrowed(whole["_P"], whole["q"]), whole["upper"], whole["name"])
        else:
            columns, indptr, indices, data, q = (array.copy() for array in state[1:-2])
            _fill(self, state[0], Form(columns, Csc(len(q), indptr, indices, data), q), *state[-2:])

    def __repr__(self) -> str:
        return f"QuadraticConstraint({self.name!r}, {len(_form_of(self).P.data)} nonzeros, upper={self.upper:g})"


class QuadraticConstraints(tuple[QuadraticConstraint, ...]):
    """Those of a problem: a tuple to its user, and `stacked` to the solver."""

    @cached_property
    def stacked(self) -> Quadrics:
        upper = np.array([each.upper for each in self], float)
        return Quadrics.of_forms(self[0]._variables if self else 0, list(map(_form_of, self)), upper)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (list(self),)


NO_CONSTRAINTS = QuadraticConstraints()


def gathered(given: Iterable[QuadraticConstraint], variables: int) -> QuadraticConstraints:
    """All quadratic constraints of a problem, checked."""
    if isinstance(given, QuadraticConstraints) and (not given or given[0]._variables == variables):
        return given
    try:
        each = iter(given)
    except TypeError:
        raise InvalidProblem(
            f"quadratic_constraints has type {type(given).__name__}; pass a list of QuadraticConstraint, or []"
        ) from None
    out = QuadraticConstraints(each)
    for index, constraint in enumerate(out):
        if not isinstance(constraint, QuadraticConstraint) or constraint._variables != variables:
            raise InvalidProblem(
                f"quadratic_constraints[{index}] must be a QuadraticConstraint on {variables} variables"
            )
    return out or NO_CONSTRAINTS


def unstacked(quadrics: Quadrics, names: Iterable[str]) -> QuadraticConstraints:
    out = QuadraticConstraints(object.__new__(QuadraticConstraint) for _ in quadrics.upper)
    for k, (constraint, upper, name) in enumerate(zip(out, quadrics.upper.tolist(), names, strict=True)):
        _fill(constraint, quadrics.variables, (quadrics, k), upper, str(name))
    out.stacked = quadrics
    return out or NO_CONSTRAINTS


def hessian_of(constraint: QuadraticConstraint) -> Csc:
    """On all the variables."""
    (columns, P, _), counts = _form_of(constraint), np.zeros(constraint._variables + 1, np.int32)
    counts[columns + 1] = np.diff(P.indptr)
    return inputs.frozen(Csc(constraint._variables, counts.cumsum(dtype=np.int32), columns[P.indices], P.data.copy()))


def _fill(out: QuadraticConstraint, variables: int, source: object, upper: float, name: str) -> None:
    for key, value in (("_variables", variables), ("_source", source), ("upper", upper), ("name", name)):
        object.__setattr__(out, key, value)


def _form_of(constraint: QuadraticConstraint) -> Form:
    source = constraint._source
    return source if isinstance(source, Form) else source[0].form(source[1])


def _narrowed(P: Csc, q: Vector) -> Form:
    is_touched = (P.indptr[1:] > P.indptr[:-1]) | (q != 0)
    if len(columns := indices_of(is_touched)) == len(q):
        return Form(columns, P, q)
    indptr, indices = np.append(P.indptr[columns], P.indptr[-1]), columns.searchsorted(P.indices).astype(np.int32)
    return Form(columns, Csc(len(columns), indptr, indices, P.data), q[columns])


def _from_coordinates(P: Data, q: Data) -> tuple[int, Form] | None:
    """With no array as long as x, unless q is one. None for other formats, and for whatever is to be refused."""
    if not (_is_plain_coo(P) and P.shape == ((n := P.shape[0]), n) and n <= LARGEST_INDEX):
        return None
    if (slope := _nonzeros(q, n)) is None:
        return None
    columns = np.unique(np.concatenate([P.row, P.col, slope[0]]))
    if not (size := len(columns)) or columns[0] < 0 or columns[-1] >= n:
        return None
    keys = columns.searchsorted(P.col) * size + columns.searchsorted(P.row)
    places = np.unique(keys)
    data = np.bincount(places.searchsorted(keys), P.data).astype(float)
    indptr = places.searchsorted(np.arange(0, size * size + 1, size)).astype(np.int32)
    block = Csc(size, indptr, (places % size).astype(np.int32), data)
    local = np.bincount(columns.searchsorted(slope[0]), slope[1], size).astype(float)
    if largest(data, local) < inf:
        with suppress(InvalidProblem):  # its message would count slots
            block = block if is_symmetric(block) else inputs.symmetric_matrix("P", block.to_scipy(), size)
            return n, Form(columns.astype(np.int32), block, local)
    return None


def _nonzeros(q: Data, size: int) -> tuple[Indices, Vector] | None:
    if q is None:
        return np.empty(0, np.int32), np.empty(0)
    if _is_plain_coo(q) and max(q.shape) == prod(q.shape) == size:
        return q.col if q.shape[-1] == size else q.row, q.data
    dense = inputs.vector("q", q)
    return (places := indices_of(dense != 0), dense[places]) if len(dense) == size else None


def _is_plain_coo(M: Data) -> bool:
    if not (bool(sp.issparse(M)) and M.format == "coo" and len(M.shape) <= 2 and np.can_cast(M.dtype, float)):
        return False
    row, col = M.row, M.col
    return bool(row.dtype.kind == col.dtype.kind == "i" and row.shape == col.shape == M.data.shape == (len(row),))
