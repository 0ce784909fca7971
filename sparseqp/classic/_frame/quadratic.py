"""A QP or a QCQP as a program."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._base.sparse import multiply, multiply_transposed
from sparseqp._checks.measures import inner
from sparseqp._prepare.standard import Standard
from sparseqp._types import Csc, Indices, Vector, indices_of
from sparseqp.classic._frame.program import Bend, Program, compressed


class Quadric(NamedTuple):
    """The row ½ xᵀP x + qᵀx ≤ upper."""

    P: Csc
    q: Vector
    upper: float


class QuadraticProgram(Program):
    """Has linear rows only."""

    def __init__(self, standard: Standard) -> None:
        n, K = standard.saddle.variables, standard.saddle.K.to_scipy()
        super().__init__(n, standard.lower, standard.upper, curved=0)
        self.P, self.C, self.q = compressed(K[:n, :n]), compressed(K[n:, :n]), standard.q
        self._flat, self._straight = self.P.with_data(np.zeros(len(self.P.data))), np.zeros(self.size)

    def objective(self, x: Vector) -> float:
        return inner(x, multiply_transposed(self.P, x) / 2 + self.q)

    def gradient(self, x: Vector) -> Vector:
        return multiply_transposed(self.P, x) + self.q

    def values(self, x: Vector) -> Vector:
        return np.concatenate([x, multiply(self.C, x)])

    def jacobian(self, x: Vector) -> Csc:
        return self.C

    def hessian(self, x: Vector, w: Vector, with_objective: bool = True) -> Csc:
        return self.P if with_objective else self._flat

    def curvature(self, dx: Vector) -> float:
        return inner(dx, multiply_transposed(self.P, dx))

    def bend(self, x: Vector, dx: Vector, with_objective: bool = True) -> Bend:
        rise = self.curvature(dx) / 2 if with_objective else 0.0
        return lambda step: (step * step * rise, self._straight)


class QuadricProgram(Program):
    """Adds quadratic rows to a QP. The Hessian is linear in w and the Jacobian in x, so each is one product."""

    def __init__(self, linear: QuadraticProgram, quadrics: Sequence[Quadric]) -> None:
        n, count, rows = linear.n, len(quadrics), linear.C.rows
        lower = np.concatenate([linear.lower, np.full(count, -math.inf)])
        super().__init__(n, lower, np.concatenate([linear.upper, [row.upper for row in quadrics]]), count)
        self._linear = linear

        hessians = [linear.P, *(row.P for row in quadrics)]
        self._hessian, places = _merged(n, n, [(P.indices, P.column_indices()) for P in hessians])
        owners = [np.full(len(P.data), k, np.int32) for k, P in enumerate(hessians)]
        self._hessian_of_weights = _product(self._hessian, count + 1, places, owners, [P.data for P in hessians])

        supports = [indices_of(row.q != 0) for row in quadrics]
        constant = [(linear.C.indices, linear.C.column_indices())]
        constant += [(np.full(len(columns), rows + k, np.int32), columns) for k, columns in enumerate(supports)]
        varying = [(owners[k + 1] + (rows - 1), row.P.indices) for k, row in enumerate(quadrics)]
        self._jacobian, places = _merged(rows + count, n, constant + varying)
        entries = [linear.C.data, *(row.q[columns] for row, columns in zip(quadrics, supports, strict=True))]
        self._jacobian.data[np.concatenate(places[: count + 1])] = np.concatenate(entries)
        sources = [row.P.column_indices() for row in quadrics]
        self._jacobian_of_x = _product(self._jacobian, n, places[count + 1 :], sources, [P.data for P in hessians[1:]])

    def objective(self, x: Vector) -> float:
        return self._linear.objective(x)

    def gradient(self, x: Vector) -> Vector:
        return self._linear.gradient(x)

    def values(self, x: Vector) -> Vector:
        # ½ xᵀP x + qᵀx is the gradient at x/2, times x.
        return np.concatenate([x, multiply(self.jacobian(x / 2), x)])

    def jacobian(self, x: Vector) -> Csc:
        return self._jacobian.with_data(self._jacobian.data + multiply(self._jacobian_of_x, x))

    def hessian(self, x: Vector, w: Vector, with_objective: bool = True) -> Csc:
        weights = np.concatenate([[float(with_objective)], w[-self.curved :]])
        return self._hessian.with_data(multiply(self._hessian_of_weights, weights))

    def bend(self, x: Vector, dx: Vector, with_objective: bool = True) -> Bend:
        rise = self._linear.curvature(dx) / 2 if with_objective else 0.0
        turn = self._jacobian.with_data(multiply(self._jacobian_of_x, dx))
        rises = np.concatenate([np.zeros(self.n), multiply(turn, dx) / 2])
        return lambda step: (step * step * rise, step * step * rises)


def _merged(rows: int, columns: int, parts: list[tuple[Indices, Indices]]) -> tuple[Csc, list[Indices]]:
    """A zero matrix with the entries (row, column) of all parts, and the place in it of each part's entries."""
    keys = [column.astype(np.int64) * rows + row for row, column in parts]
    distinct, places = np.unique(np.concatenate(keys), return_inverse=True)
    indptr = np.searchsorted(distinct, np.arange(columns + 1) * rows).astype(np.int32)
    pattern = Csc(rows, indptr, (distinct % rows).astype(np.int32), np.zeros(len(distinct)))
    return pattern, np.split(places.astype(np.int32), np.cumsum([len(part) for part in keys])[:-1])


def _product(target: Csc, inputs: int, places: list[Indices], sources: list[Indices], data: list[Vector]) -> Csc:
    """The matrix that takes a vector of inputs to the stored values of `target`."""
    entries = (np.concatenate(data), (np.concatenate(places), np.concatenate(sources)))
    return compressed(sp.csc_array(entries, shape=(len(target.data), inputs)))
