"""CSECTION, and the rows of QCMATRIX that are cones. All cones are read together, as there may be very many."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._io.mps.columns import Bounds, Columns
from sparseqp._io.mps.rows import FREE, Limits, Rows
from sparseqp._io.mps.sections import Blocks
from sparseqp._io.mps.tokens import Names, Positions, Records, Tokens, repeats
from sparseqp._rows.cones import Cones
from sparseqp._types import Mask, Vector

OTHER_CONES = {
    "ZERO": "zero cones",
    "PEXP": "exponential cones",
    "DEXP": "exponential cones",
    "PPOW": "power cones",
    "DPOW": "power cones",
}
CONE_TYPES = ("QUAD", "RQUAD", *OTHER_CONES)
RQUAD = CONE_TYPES.index("RQUAD")
# 2 u v is the difference of the squares of u + v and u − v, each times this.
ROTATION = math.sqrt(0.5)


class Members(NamedTuple):
    """Cones on multiples of plain variables. In a rotated one the first two, a u and a v, become a (u ± v)."""

    column: Positions
    factor: Vector
    sizes: Positions
    is_rotated: Mask

    def cones(self, variables: int, names: list[str] | None) -> Cones:
        u = (self.sizes.cumsum() - self.sizes)[self.is_rotated]
        v, factor = u + 1, self.factor.copy()
        factor[v] *= -1
        places = np.r_[np.arange(len(factor)), u, v], np.r_[self.column, self.column[v], self.column[u]]
        F = sp.csc_array((np.r_[factor, self.factor[v], factor[u]], places), shape=(len(factor), variables))
        return Cones(F, None, self.sizes, names=names)


def read_csections(tokens: Tokens, blocks: Blocks, columns: Names) -> tuple[Members, list[str]]:
    """The cones and their names. A section with no members says nothing."""
    blocks = blocks.select(blocks.sizes() > 0)
    first, size = headers = tokens.without_comments(blocks.headers, {})
    tokens.require_sizes(headers.select(size < 3), [], "CSECTION, a name, a number and QUAD or RQUAD")
    last = first + size - 1
    kind = tokens.words(last, CONE_TYPES)
    tokens.refuse(last[kind < 0], "{} is no cone type; the types are QUAD and RQUAD")
    for word, content in OTHER_CONES.items():
        cause = f"{content} ({word}) are not supported; sparseqp takes the cone types QUAD and RQUAD"
        tokens.refuse(last[kind == CONE_TYPES.index(word)], cause)
    tokens.numbers(last[size > 3] - 1)  # only power cones use it

    member, words = blocks.records
    is_commented = words > 1
    is_commented[is_commented] = tokens.may_open_comment(member[is_commented] + 1)
    tokens.require_sizes(blocks.records.select(~is_commented), [1], "one column, a member of the cone")
    sizes, is_rotated = blocks.sizes(), kind == RQUAD
    tokens.refuse(first[is_rotated & (sizes < 2)] + 1, "the rotated cone {} has one member; it needs two or more")
    factor, heads = np.ones(len(member)), (sizes.cumsum() - sizes)[is_rotated]
    factor[heads] = factor[heads + 1] = ROTATION
    members = Members(tokens.declared(member, columns, "COLUMNS"), factor, sizes, is_rotated)
    return members, tokens.texts(Records(first + 1, np.maximum(size - 3, 1)))


def read_conic_rows(
    tokens: Tokens, blocks: Blocks, rows: Rows, limits: Limits, columns: Columns, bounds: Bounds
) -> tuple[Members, Positions, Mask]:
    """The cones, the row of each, and which of the sections they are.

    Such a row says Σ aᵢxᵢ² ≤ b t², or Σ aᵢxᵢ² ≤ b u v, with a, b > 0 and bounds that keep t, u and v at 0 or more.
    """
    row, sign = _homogeneous_rows(tokens, blocks, rows, limits, columns)
    where, owner, i, j, value = _entries(tokens, blocks, sign, columns.names)

    def count(which: Mask) -> Positions:
        return np.bincount(owner[which], minlength=len(row))

    # The right side is one negative square, or one product that may be listed in both triangles.
    is_right = (i != j) | (value < 0)
    leads = np.flatnonzero(is_right)[~repeats(owner[is_right])]
    u, v = np.zeros((2, len(row)), np.int32)
    u[owner[leads]], v[owner[leads]] = i[leads], j[leads]
    is_lead, is_mirror = (i == u[owner]) & (j == v[owner]), (i == v[owner]) & (j == u[owner])
    weight = -np.bincount(owner[is_right], value[is_right], len(row))
    is_stray = np.where(is_right, ~is_lead & ~is_mirror, (i == u[owner]) | (i == v[owner]))
    is_cone = (weight > 0) & (count(is_stray) == 0)

    is_signed = np.ones(len(row), bool)
    is_signed[is_cone] = (bounds.lower[u[is_cone]] >= 0) & (bounds.lower[v[is_cone]] >= 0)
    tokens.note(
        blocks.headers.first[~is_signed] + 1,
        "the row {} is not convex; it would be a cone if the variables of its negative term had lower bounds of 0",
    )
    is_cone &= is_signed
    is_rotated = is_cone & (u != v)
    skew = np.bincount(owner, value * np.sign(i - j), len(row))
    tokens.note(
        blocks.headers.first[is_cone & (skew != 0)],
        "QCMATRIX should list both triangles but is not symmetric; (Q + Q')/2 is used",
    )
    is_kept = is_cone[owner]
    keys = (owner.astype(np.int64) * len(columns.names) + i) * 2 + (i > j)
    tokens.note(
        where[is_kept][repeats(keys[is_kept])], "this entry for {} is repeated in QCMATRIX; the values are added"
    )

    heads, seconds, is_tail = np.flatnonzero(is_cone), np.flatnonzero(is_rotated), is_kept & ~is_right
    root = np.sqrt(np.abs(weight)) / np.where(is_rotated, 2, 1)
    order = np.argsort(np.r_[heads, seconds, owner[is_tail]], kind="stable")
    members = Members(
        np.r_[u[heads], v[seconds], i[is_tail]][order],
        np.r_[root[heads], root[seconds], np.sqrt(value[is_tail])][order],
        (count(is_tail) + 1 + is_rotated)[heads],
        is_rotated[heads],
    )
    return members, row[heads], is_cone


def _homogeneous_rows(
    tokens: Tokens, blocks: Blocks, rows: Rows, limits: Limits, columns: Columns
) -> tuple[Positions, Vector]:
    """Each section's row, and the sign that makes it xᵀQ x ≤ 0; that is 0 for a row of any other form."""
    first, size = tokens.without_comments(blocks.headers, {})
    row, sign = np.full(len(first), -1), np.zeros(len(first))
    row[size > 1] = [rows.names.get(name, -1) for name in tokens.texts(Records(first + 1, size - 1).select(size > 1))]
    known = row[row >= 0]
    lower, upper = limits.lower[known], limits.upper[known]
    is_bare = (abs(columns.matrix[known]).sum(axis=1) == 0) & (rows.kind[known] != FREE)
    is_bare &= np.bincount(known)[known] == 1  # a second section is for the reader of quadratics to refuse
    sign[row >= 0] = is_bare * (1.0 * ((lower == -np.inf) & (upper == 0)) - ((lower == 0) & (upper == np.inf)))
    return row, sign


def _entries(
    tokens: Tokens, blocks: Blocks, sign: Vector, columns: Names
) -> tuple[Positions, Positions, Positions, Positions, Vector]:
    """For each nonzero in a section with a sign: its token, its section, its two columns and its signed value."""
    is_wanted = sign[blocks.owner] != 0
    records = tokens.without_comments(blocks.records.select(is_wanted), columns)
    tokens.require_sizes(records, [3, 5], "two columns and a value")
    where, owner = records.pairs(1), np.repeat(blocks.owner[is_wanted], records.size // 2)
    i = np.repeat(tokens.declared(records.first, columns, "COLUMNS"), records.size // 2)
    j, value = tokens.declared(where, columns, "COLUMNS"), sign[owner] * tokens.numbers(where + 1, finite=True)
    kept = value != 0
    return where[kept], owner[kept], i[kept], j[kept], value[kept]
