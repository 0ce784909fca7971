"""MPS has cones on plain variables only. Any other row of F x + g gets a variable, and an equality that defines it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp._cones.layout import ConeLayout
from sparseqp._fields import quadrics_of
from sparseqp._io.default_names import cone_names, names_of
from sparseqp._io.mps.cones import ROTATION, Members
from sparseqp._io.mps.tokens import Positions, repeats
from sparseqp._problem import Problem
from sparseqp._rows.cones import Cones
from sparseqp._rows.quadratic import unstacked
from sparseqp._types import Mask, Vector

# QCMATRIX holds squares, and those of factors within this of 1 neither overflow nor lose digits to underflow.
WIDEST_FACTOR = 1e150
NO_COLUMN = -1


def with_plain_cones(problem: Problem, cones: Cones, as_rows: bool) -> tuple[Problem, Members]:
    """The problem without its cones but with all that they need, and their members: for QCMATRIX or for CSECTION."""
    pieces, n = ConeLayout(cones.sizes), len(problem.q)
    F = sp.csr_array(cones.F, copy=True)
    F.eliminate_zeros()
    column, factor, is_rotated = _multiples(F, cones.g, pieces)
    is_pair = np.zeros(pieces.rows, bool)
    pairs = pieces.heads[is_rotated]
    is_pair[pairs] = is_pair[pairs + 1] = True

    if as_rows:
        column[(factor < 1 / WIDEST_FACTOR) | (factor > WIDEST_FACTOR)] = NO_COLUMN
    else:
        column[factor != np.where(is_pair, ROTATION, 1.0)] = NO_COLUMN
    # A variable may be in one CSECTION only, and in each QCMATRIX once.
    scope = pieces.spread(np.arange(pieces.count)) if as_rows else 0
    column[repeats(scope * (n + 1) + column)] = NO_COLUMN
    broken = pairs[(column[pairs] == NO_COLUMN) | (column[pairs + 1] == NO_COLUMN)]
    column[broken] = column[broken + 1] = NO_COLUMN
    is_rotated &= column[pieces.heads] != NO_COLUMN

    added = np.flatnonzero(column == NO_COLUMN)
    column[added], factor[added] = n + np.arange(len(added)), 1.0
    lb = np.r_[problem.lb, np.full(len(added), -np.inf)]
    if as_rows:  # The cone implies these bounds, but its square does not.
        signed = column[np.r_[pieces.heads, pieces.heads[is_rotated] + 1]]
        lb[signed] = np.maximum(lb[signed], 0.0)
    return _widened(problem, F[added], cones.g[added], lb, added), Members(column, factor, cones.sizes, is_rotated)


def _multiples(F: Any, g: Vector, pieces: ConeLayout) -> tuple[Positions, Vector, Mask]:
    """The column and the factor of each row that is a member as it stands, and which cones are rotated."""
    start, entries = F.indptr[:-1], np.where(g == 0, np.diff(F.indptr), 0)
    column, factor, single = np.full(pieces.rows, NO_COLUMN), np.zeros(pieces.rows), entries == 1
    column[single], factor[single] = F.indices[start[single]], F.data[start[single]]

    is_rotated = pieces.sizes > 1
    heads = pieces.heads[is_rotated]
    is_rotated[is_rotated] = (entries[heads] == 2) & (entries[heads + 1] == 2)
    heads = pieces.heads[is_rotated]
    places = start[heads, None] + np.arange(4)  # the two entries of a (u + v), then those of a (u − v)
    (u, v, u_again, v_again), (a, b, c, d) = F.indices[places].T, F.data[places].T
    fits = (u == u_again) & (v == v_again) & (a == b) & (a == abs(c)) & (c == -d)
    is_rotated[is_rotated], heads = fits, heads[fits]
    column[heads], column[heads + 1] = np.where(c > 0, u, v)[fits], np.where(c > 0, v, u)[fits]
    factor[heads] = factor[heads + 1] = a[fits]
    return column, factor, is_rotated


def _widened(problem: Problem, F: Any, g: Vector, lb: Vector, rows: Positions) -> Problem:
    """With new variables s, and the equalities F x − s = −g. `rows` are those of the cones that they stand for."""
    p, count = problem, len(g)
    if not count:
        return p.replace(cones=None, lb=lb)

    def padded(M: Any, more_rows: int) -> Any:
        indptr = np.pad(M.indptr, (0, count), mode="edge")
        return sp.csc_array((M.data, M.indices, indptr), shape=(M.shape[0] + more_rows, len(lb)))

    taken = [*names_of(p, "variable_names"), *names_of(p, "equality_names"), *names_of(p, "inequality_names")]
    quadratic_names = [row.name for row in p.quadratic_constraints]
    taken += [*quadratic_names, *cone_names(p)]

    def extended(names: tuple[str, ...] | None, stem: str) -> list[str] | None:
        return None if names is None else [*names, *_fresh_names(stem, rows, taken)]

    return Problem(
        padded(p.P, count),
        np.pad(p.q, (0, count)),
        padded(p.G, 0),
        p.h,
        sp.vstack([padded(p.A, 0), sp.hstack([F, -sp.eye_array(count)])], format="csc"),
        np.r_[p.b, -g],
        lb,
        np.r_[p.ub, np.full(count, np.inf)],
        h_lower=p.h_lower,
        offset=p.offset,
        quadratic_constraints=unstacked(quadrics_of(p)._replace(variables=len(lb)), quadratic_names),
        negated=p.negated,
        name=p.name,
        variable_names=extended(p.variable_names, "cone_entry"),
        equality_names=extended(p.equality_names, "cone_link"),
        inequality_names=p.inequality_names,
    )


def _fresh_names(stem: str, numbers: Positions, taken: Iterable[str]) -> list[str]:
    stems = {name.partition("[")[0] for name in taken}
    while stem in stems:
        stem += "_"
    return [f"{stem}[{number}]" for number in numbers.tolist()]
