"""Checks on a model's arguments, worded with the user's own names for them."""

from __future__ import annotations

import math
from numbers import Integral

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem, NonConvexError
from sparseqp._kkt import ConvexityTest
from sparseqp._labels import Axis
from sparseqp._types import Data, Sparse, Vector


def count(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InvalidProblem(f"{name}={value!r} makes no sense; it must be a whole number, {least} or more")
    return int(value)


def nonnegative(name: str, values: Data, size: int | None = None, *, strictly: bool = False) -> Vector:
    out = inputs.vector(name, values, size)
    if (wrong := np.flatnonzero(out <= 0 if strictly else out < 0)).size:
        where = f"{name}[{wrong[0]}]" if len(out) > 1 else name
        raise InvalidProblem(f"{where} is {out[wrong[0]]:g}; it must be {'positive' if strictly else '0 or more'}")
    return out


def one_of(**choices: Data) -> str:
    """The name of the only argument that was given."""
    given = [name for name, value in choices.items() if value is not None]
    if len(given) != 1:
        raise InvalidProblem(f"pass exactly one of {' and '.join(choices)}")
    return given[0]


def table_as_given(name: str, values: Data, layout: str) -> Vector | Sparse:
    """A matrix that is not empty, dense or sparse. A vector is refused, as it could be meant as a row or a column."""
    is_dense = values is not None and not sp.issparse(values)
    out = inputs.dense_matrix(name, values) if is_dense else inputs.matrix(name, values).to_scipy()
    if np.ndim(values) != 2 or 0 in out.shape:
        raise InvalidProblem(f"{name} has shape {np.shape(values)}; it must be a matrix with {layout}")
    return out


def table(name: str, values: Data, layout: str) -> Sparse:
    return sp.csc_array(table_as_given(name, values, layout))


def samples(X: Data) -> Vector | Sparse:
    return table_as_given("X", X, "a row for each sample and a column for each feature")


def interval(name: str, bounds: Data, size: int, axis: Axis) -> tuple[Vector, Vector]:
    """From None or (lower, upper), each side being None, a scalar or a vector."""
    try:
        lower, upper = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise InvalidProblem(f"{name} must be a pair (lower, upper), with None for an open side") from None
    lower, upper = (
        inputs.limits(f"{name}[0]", axis.vector(f"{name}[0]", lower), size, -math.inf),
        inputs.limits(f"{name}[1]", axis.vector(f"{name}[1]", upper), size, math.inf),
    )
    if (crossed := np.flatnonzero(lower > upper)).size:
        index = crossed[0]
        raise InvalidProblem(f"{name} runs from {lower[index]:g} to {upper[index]:g} at {index}; pass (lower, upper)")
    return lower, upper


def dense(name: str, values: Data) -> Vector:
    """An array of any shape, for arguments whose meaning depends on it."""
    try:
        shape = np.shape(values)
    except ValueError:
        raise InvalidProblem(f"{name} has rows of different lengths; it must be a rectangular array") from None
    return inputs.vector(name, None if values is None else np.ravel(values)).reshape(shape)


def vector_or_scalar(name: str, value: Data, size: int) -> Vector:
    values = dense(name, value)
    return inputs.vector(name, values if values.ndim else np.full(size, values), size)


def quadratic_form(name: str, values: Data, size: int) -> Sparse:
    """A symmetric positive semidefinite matrix. The solver would refuse another too, but by the name of P."""
    if (shape := table_as_given(name, values, "as many rows as columns").shape) != (size, size):
        raise InvalidProblem(f"{name} has shape {shape}; it must be ({size}, {size})")
    out = inputs.symmetric_matrix(name, values, size)
    try:
        ConvexityTest().require(out, name)
    except NonConvexError:
        raise NonConvexError(f"{name} is not positive semidefinite; raise its negative eigenvalues to zero") from None
    return out.to_scipy()
