"""Derivatives of the solution with respect to the data.

With the active set held, the solution moves by the solution of an equality-constrained problem with the same
matrices, whose cost is dq + dP x + dCᵀw and whose active limits are dlimit − dC x. Its KKT matrix is symmetric, so
the adjoint is a problem of the same kind. Both go through the solver's own presolve, scaling and analysis.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._active.system import ActiveSystem
from sparseqp._base.sparse import multiply, multiply_transposed
from sparseqp._base.vectors import largest
from sparseqp._errors import InvalidProblem
from sparseqp._fields import given_dense, matrices_of
from sparseqp._prepare.prepared import Prepared
from sparseqp._prepare.standard import split_multipliers
from sparseqp._result import Answer
from sparseqp._types import Csc, Data, Sparse, Vector

# A derivative is wanted to a few digits short of the last, which spares a solve.
AIM = 1e-11
# An inexact linear solver that leaves a larger relative residual is refused.
LEAST_ACCURACY = 1e-8


class Derivative(NamedTuple):
    """How the solution moves."""

    x: Vector
    y: Vector
    z: Vector
    z_box: Vector


@dataclass(frozen=True, kw_only=True, eq=False)
class Gradients:
    """The gradient of a loss in each part of the data.

    That of a matrix has the matrix's pattern, or every entry if it was given dense. That of P is symmetric.
    """

    P: Sparse
    q: Vector
    G: Sparse
    h: Vector
    h_lower: Vector
    A: Sparse
    b: Vector
    lb: Vector
    ub: Vector


class Sensitivity:
    def __init__(self, prepared: Prepared, answer: Answer, is_exact: bool) -> None:
        self.prepared, self.problem, self.answer = prepared, prepared.problem, answer
        self.standard = prepared.standard()
        p, standard, x = self.problem, self.standard, answer.x
        w = np.concatenate([answer.z_box, answer.y, answer.z])
        self.at_upper, self.is_active = w > 0, (w != 0) | standard.is_equality()
        if not is_exact:
            v = np.concatenate([x, p.b, multiply(matrices_of(p).G, x)])
            distance = np.where(self.at_upper, standard.upper - v, v - standard.lower)
            self.is_active &= np.abs(w) * (largest(v) or 1.0) >= distance * max(largest(w), largest(p.q))

    def forward(self, changes: dict[str, Data]) -> Derivative:
        p, (x, y, z, *_), n = self.problem, self.answer, len(self.problem.q)
        sizes = {"q": n, "lb": n, "ub": n, "b": len(y), "h": len(z), "h_lower": len(z)}
        if unknown := changes.keys() - {*sizes, "P", "A", "G", "offset"}:
            raise InvalidProblem(
                f"{min(unknown)!r} is no part of the data; pass changes of P, A, G, {', '.join(sizes)}"
            )
        d = {name: _or_zeros(name, changes.get(name), size) for name, size in sizes.items()}
        dP = inputs.symmetric_matrix("P", changes.get("P"), n)
        dA, dG = _matrix_change("A", changes.get("A"), len(y), n), _matrix_change("G", changes.get("G"), len(z), n)
        cost = d["q"] + multiply(dP, x) + multiply_transposed(dA, y) + multiply_transposed(dG, z)
        lower, upper = np.concatenate([d["lb"], d["b"], d["h_lower"]]), np.concatenate([d["ub"], d["b"], d["h"]])
        moved = np.concatenate([np.zeros(n), multiply(dA, x), multiply(dG, x)])
        dx, dw = self._solve(cost, np.where(self.at_upper, upper, lower) - moved)
        return Derivative(dx, *split_multipliers(p, dw))

    def adjoint(self, dx: Data, dy: Data, dz: Data, dz_box: Data) -> Gradients:
        p, (x, y, z, *_) = self.problem, self.answer
        parts = [_or_zeros("dz_box", dz_box, len(x)), _or_zeros("dy", dy, len(y)), _or_zeros("dz", dz, len(z))]
        ax, aw = self._solve(-_or_zeros("dx", dx, len(x)), np.concatenate(parts))
        ay, az, _ = split_multipliers(p, aw)
        _, h, ub = split_multipliers(p, np.where(self.at_upper, aw, 0.0))
        _, h_lower, lb = split_multipliers(p, np.where(self.at_upper, 0.0, aw))
        (P, A, G), dense = matrices_of(p), given_dense(p)
        return Gradients(
            P=_outer(x / 2, ax / 2, x, ax, None if "P" in dense else P),
            q=-ax,
            G=_outer(z, az, x, ax, None if "G" in dense else G),
            h=h,
            h_lower=h_lower,
            A=_outer(y, ay, x, ax, None if "A" in dense else A),
            b=ay,
            lb=lb,
            ub=ub,
        )

    def _solve(self, cost: Vector, limits: Vector) -> tuple[Vector, Vector]:
        prepared, held = self.prepared, self.is_active
        lower, upper = np.where(held, limits, -np.inf), np.where(held, limits, np.inf)
        presolved = prepared.presolved.repeat(self.standard.with_vectors(cost, lower, upper))
        scaled = prepared.scaling.apply_in_place(presolved.reduced)
        x, w = prepared.transform_guess(self.answer)
        balance = (max(largest(w), largest(prepared.scaled.q)) or 1.0) / (largest(x) or 1.0)
        system = prepared.newton_system()
        refusal = f"the {system.condensed.kernel} kernel cannot solve the system of a derivative; choose another kernel"
        if not system.accepts("active set"):
            raise InvalidProblem(refusal)
        active = ActiveSystem(system, scaled.saddle, scaled.is_equality(), balance)
        v, w, error = active.solve(scaled.q, scaled.upper, np.zeros(len(x)), np.zeros(len(w)), AIM)
        if not error <= LEAST_ACCURACY and system.reported_error:
            raise InvalidProblem(refusal)
        return presolved.undo(*prepared.scaling.undo(v[: len(x)], w))


def _or_zeros(name: str, values: Data, size: int) -> Vector:
    if values is None or np.isscalar(values):
        values = np.full(size, values or 0.0)
    return inputs.vector(name, values, size)


def _matrix_change(name: str, values: Data, rows: int, columns: int) -> Csc:
    change = inputs.zero_matrix(rows, columns) if values is None else inputs.matrix(name, values, columns)
    if change.rows != rows:
        raise InvalidProblem(f"the change of {name} has {change.rows} rows; it needs {rows}")
    return change


def _outer(w: Vector, aw: Vector, x: Vector, ax: Vector, M: Csc | None) -> Sparse:
    """−(w axᵀ + aw xᵀ) on the pattern of M, or without one at every entry."""
    if M is None:
        # Zeros are stored too, so that the pattern is the same from one call to the next.
        rows, starts = np.tile(np.arange(len(w)), len(x)), len(w) * np.arange(len(x) + 1)
        return sp.csc_array((-(np.outer(ax, w) + np.outer(x, aw)).ravel(), rows, starts), shape=(len(w), len(x)))
    counts = np.diff(M.indptr)
    data = -(w.take(M.indices) * np.repeat(ax, counts) + aw.take(M.indices) * np.repeat(x, counts))
    return Csc(M.rows, M.indptr.copy(), M.indices.copy(), data).to_scipy()
