"""QUADOBJ, QMATRIX, QSECTION and QCMATRIX. Each becomes the full symmetric P of a term ½ xᵀP x."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._io.faults import Fault, Note, quoted
from sparseqp._io.mps.rows import Rows
from sparseqp._io.mps.sections import QUADRATIC_SECTIONS, Section
from sparseqp._io.mps.tokens import Names, Positions, Tokens, repeats
from sparseqp._types import Indices, Sparse, Vector

# The key of the objective, which has a quadratic part even in a file with no N row.
OBJECTIVE = -1


class Quadratic(NamedTuple):
    P: Sparse
    line: int


def read_quadratics(
    tokens: Tokens, sections: list[Section], rows: Rows, columns: Names, cone_rows: Positions
) -> dict[int, Quadratic]:
    """The quadratic parts by row. The sections that made the `cone_rows` are not among these."""
    parts: dict[int, Quadratic] = {}
    cones = set(cone_rows.tolist())
    for section in sections:
        if section.keyword in QUADRATIC_SECTIONS:
            row = _owner(tokens, section, rows)
            if not len(section.records.first):
                continue
            if row in cones:
                raise Fault(f"{section.keyword} repeats the quadratic part of a cone; keep only one", section.line)
            if row in parts:
                cause = f"{section.keyword} repeats the quadratic part given on line {parts[row].line}; keep only one"
                raise Fault(cause, section.line)
            parts[row] = Quadratic(_matrix(tokens, section, columns), section.line)
    return parts


def _owner(tokens: Tokens, section: Section, rows: Rows) -> int:
    name = section.argument(tokens) if section.keyword in ("QSECTION", "QCMATRIX") else ""
    if not name and section.keyword == "QCMATRIX":
        raise Fault("QCMATRIX must be followed by the name of its row", section.line)
    if name and name not in rows.names:
        raise Fault(f"{quoted(name)} is not declared in ROWS", section.line)
    return rows.names[name] if name and rows.names[name] != rows.objective else OBJECTIVE


def _matrix(tokens: Tokens, section: Section, columns: Names) -> Sparse:
    records = tokens.without_comments(section.records, columns)
    tokens.require_sizes(records, [3, 5], "two columns and a value")
    where, n = records.pairs(1), len(columns)
    i = np.repeat(tokens.declared(records.first, columns, "COLUMNS"), records.size // 2)
    j, value = tokens.declared(where, columns, "COLUMNS"), tokens.numbers(where + 1, finite=True)
    listed = sp.csc_array((value, (i, j)), shape=(n, n))
    if listed.nnz < len(value):
        repeated = repeats(i.astype(np.int64) * n + j)
        tokens.note(where[repeated], f"this entry for {{}} is repeated in {section.keyword}; the values are added")
    is_symmetric = not (listed - listed.T).count_nonzero()

    if section.keyword in ("QMATRIX", "QCMATRIX"):
        scale = 2.0 if section.keyword == "QCMATRIX" else 1.0  # QCMATRIX has no ½
        if is_symmetric:
            return scale * listed
        cause = f"{section.keyword} should list both triangles but is not symmetric; (Q + Q')/2 is used"
        tokens.notes.append(Note(cause, section.line))
        return _mirrored(i, j, np.where(i == j, scale, scale / 2) * value, n)

    if is_symmetric and value[i != j].any():
        cause = f"{section.keyword} should list one triangle but lists both; it is read as the whole matrix"
        tokens.notes.append(Note(cause, section.line))
        return listed
    full = _mirrored(i, j, value, n)
    if full.nnz < 2 * listed.nnz - len(np.unique(i[i == j])):
        repeated = repeats(np.minimum(i, j).astype(np.int64) * n + np.maximum(i, j)) & (i != j)
        tokens.note(where[repeated], "this entry for {} is also listed in the other triangle; the values are added")
    return full


def _mirrored(i: Indices, j: Indices, value: Vector, n: int) -> Sparse:
    # Summed in one triangle first, so that both sides round alike.
    half = sp.csc_array((value, (np.maximum(i, j), np.minimum(i, j))), shape=(n, n)).tocoo()
    off = half.row != half.col
    entries = np.r_[half.data, half.data[off]], (np.r_[half.row, half.col[off]], np.r_[half.col, half.row[off]])
    return sp.csc_array(entries, shape=(n, n))
