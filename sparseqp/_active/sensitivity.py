"""Derivatives of the solution with respect to the data.

A change of the data acts on an optimum through two vectors only: a cost, dq + dP x + dCᵀw, and a change of each limit,
dlimit − dC x. A cone adds −dFᵀλ to the cost and has the limit −(dF x + dg). A quadratic constraint adds z (dP x + dq),
and has the limit dupper − ½ xᵀdP x − dqᵀx. The `Tangent` that maps these to the move is symmetric, so it serves the
adjoint too.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp._active import directions
from sparseqp._active.derivatives import Derivative, Gradients, OnDemand
from sparseqp._active.directions import Directions, Part
from sparseqp._active.tangent import Tangent
from sparseqp._base.sparse import multiply, multiply_transposed
from sparseqp._base.vectors import dot
from sparseqp._fields import given_dense, matrices_of
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.cones import pattern_of_gradient
from sparseqp._rows.quadratic import QuadraticConstraint, hessian_of
from sparseqp._types import Csc, Data, Sparse, Vector


def forward(tangent: Tangent, changes: Mapping[str, Data]) -> Derivative:
    n, equalities, inequalities, _, quadratic, conic = map(len, tangent.answer)
    sizes = {"q": n, "lb": n, "ub": n, "b": equalities, "h": inequalities, "h_lower": inequalities, "g": conic}
    sizes["upper"] = quadratic
    parts = {"P": directions.symmetric_matrix(n)}
    parts |= {
        name: directions.matrix(rows, n) for name, rows in zip("AGF", (equalities, inequalities, conic), strict=True)
    }
    parts |= {name: directions.vector(size) for name, size in sizes.items()}
    parts["quadratic_constraints"] = directions.constraints(quadratic, n)
    parts["offset"] = Part(lambda name, given: None, lambda given: None)  # it moves nothing
    given = Directions(changes, parts)
    moves = _solve_each(tangent, given, partial(_load_of, tangent))
    derivative = Derivative(*moves[:4])
    derivative.z_quadratic, derivative.z_cone, derivative.is_degenerate = *moves[4:], tangent.is_degenerate
    return derivative


def adjoint(tangent: Tangent, weights: Mapping[str, Data]) -> Gradients:
    """The weights are named as the parts of an answer, with a d before."""
    parts = {f"d{name}": directions.vector(len(part)) for name, part in tangent.answer._asdict().items()}
    given = Directions(weights, parts)
    a = _solve_each(tangent, given, lambda d: Answer(-d["dx"], *(d[f"d{name}"] for name in Answer._fields[1:])))
    p, at = tangent.problem, tangent.answer

    def each(gradient: Callable[[Problem, Answer, Answer], Any]) -> Any:
        if not given.are_many:
            return gradient(p, at, a)
        return OnDemand(lambda k: gradient(p, at, Answer._make(part[k] for part in kept)), given.count)

    kept = Answer._make(map(np.copy, a)) if given.are_many else a  # the caller may change the vectors of the result
    return Gradients(
        P=each(lambda p, at, a: _outer(at.x / 2, a.x / 2, at.x, a.x, _pattern(p, "P"))),
        q=-a.x,
        G=each(lambda p, at, a: _outer(at.z, a.z, at.x, a.x, _pattern(p, "G"))),
        h=np.where(at.z > 0, a.z, 0.0),
        h_lower=np.where(at.z > 0, 0.0, a.z),
        A=each(lambda p, at, a: _outer(at.y, a.y, at.x, a.x, _pattern(p, "A"))),
        b=a.y,
        lb=np.where(at.z_box > 0, 0.0, a.z_box),
        ub=np.where(at.z_box > 0, a.z_box, 0.0),
        F=each(_in_F) if p.cones else None,
        g=a.z_cone,
        upper=a.z_quadratic.copy(),
        quadratic_constraints=each(_in_quadratic_constraints) if p.quadratic_constraints else (),
        is_degenerate=tangent.is_degenerate,
    )


def _solve_each(tangent: Tangent, given: Directions, load_of: Callable[[dict[str, Any]], Answer]) -> Answer:
    if not given.are_many:
        return tangent.solve(load_of(given[0]))
    moves = Answer._make(np.empty((given.count, len(part))) for part in tangent.answer)
    for k in range(given.count):
        for rows, part in zip(moves, tangent.solve(load_of(given[k])), strict=True):
            rows[k] = part
    return moves


def _load_of(tangent: Tangent, d: Mapping[str, Any]) -> Answer:
    x, y, z, z_box, z_quadratic, z_cone = tangent.answer
    cost, limits = d["q"].copy(), {"A": d["b"], "G": np.where(z > 0, d["h"], d["h_lower"]), "F": -d["g"]}
    if d["P"]:
        cost += multiply(d["P"], x)
    for name, w in ("A", y), ("G", z), ("F", -z_cone):
        if d[name]:
            cost += multiply_transposed(d[name], w)
            limits[name] = limits[name] - multiply(d[name], x)
    of_quadratic = d["upper"].copy()
    for k, change in d["quadratic_constraints"]:
        Px = multiply(hessian_of(change), x)
        cost += z_quadratic[k] * (Px + change.q)
        of_quadratic[k] += change.upper - dot(x, Px / 2 + change.q)
    return Answer(cost, limits["A"], limits["G"], np.where(z_box > 0, d["ub"], d["lb"]), of_quadratic, -limits["F"])


def _pattern(problem: Problem, name: str) -> Csc | None:
    pattern: Csc | None = None if name in given_dense(problem) else getattr(matrices_of(problem), name)
    return pattern


def _in_F(problem: Problem, at: Answer, a: Answer) -> Sparse:
    assert problem.cones
    return _outer(-at.z_cone, -a.z_cone, at.x, a.x, pattern_of_gradient(problem.cones))


def _in_quadratic_constraints(problem: Problem, at: Answer, a: Answer) -> OnDemand[QuadraticConstraint]:
    def gradient(k: int) -> QuadraticConstraint:
        z, az, constraint = at.z_quadratic[k], a.z_quadratic[k], problem.quadratic_constraints[k]
        halfway = z * a.x + az * at.x / 2
        P = _outer(at.x / 2, halfway / 2, at.x, halfway, hessian_of(constraint))
        return QuadraticConstraint(P, -(z * a.x + az * at.x), az, name=constraint.name)

    return OnDemand(gradient, len(at.z_quadratic))


def _outer(w: Vector, aw: Vector, x: Vector, ax: Vector, M: Csc | None) -> Sparse:
    """−(w axᵀ + aw xᵀ) on the pattern of M, or without one at every entry."""
    if M is None:
        # Zeros are stored too, so that the pattern is the same from one call to the next.
        rows, starts = np.tile(np.arange(len(w)), len(x)), len(w) * np.arange(len(x) + 1)
        return sp.csc_array((-(np.outer(ax, w) + np.outer(x, aw)).ravel(), rows, starts), shape=(len(w), len(x)))
    counts = np.diff(M.indptr)
    data = -(w.take(M.indices) * np.repeat(ax, counts) + aw.take(M.indices) * np.repeat(x, counts))
    return Csc(M.rows, M.indptr.copy(), M.indices.copy(), data).to_scipy()
