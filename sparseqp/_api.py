"""The public functions that need no class: solving in one call, and completing a triangle."""

from __future__ import annotations

from typing import Any

from sparseqp._errors import InvalidProblem
from sparseqp._inputs import mirrored_triangle
from sparseqp._problem import Problem
from sparseqp._result import Result
from sparseqp._solver import SingleUseSolver
from sparseqp._types import Data, Sparse

METHODS = ("ipm", "newton", "barrier", "primal_dual", "active_set", "gradient", "cg", "ellipsoid")


def solve(problem: Problem | Any, *, method: str | None = None, warm_start: Data = None, **settings: Any) -> Result:
    """Solve a problem. The keywords are those of `Settings`, and any options of the `method`.

    `warm_start` is a `Result`, a mapping like it or an x to start the default method from.
    """
    if (method := "ipm" if method is None else method) not in METHODS:
        raise InvalidProblem(f"unknown method {method!r}; the methods are {', '.join(METHODS)}")
    if method == "ipm" and isinstance(problem, Problem):
        return SingleUseSolver(problem, **settings).solve(warm_start)
    if warm_start is not None and not isinstance(warm_start, bool):
        raise InvalidProblem("warm_start is for the default method; other methods take x0")
    from sparseqp.classic import _dispatch  # late, as few programs need it

    return _dispatch.solve(problem, method, settings)


def solve_qp(
    P: Data,
    q: Data,
    G: Data = None,
    h: Data = None,
    A: Data = None,
    b: Data = None,
    lb: Data = None,
    ub: Data = None,
    *,
    h_lower: Data = None,
    offset: float = 0.0,
    **settings: Any,
) -> Result:
    """Build a `Problem` and solve it."""
    return solve(Problem(P, q, G, h, A, b, lb, ub, h_lower=h_lower, offset=offset), **settings)


def from_triangle(triangle: Data) -> Sparse:
    """The full symmetric matrix whose upper (or lower) triangle is given."""
    return mirrored_triangle(triangle)
