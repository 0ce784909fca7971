"""QUADOBJ, QMATRIX, QSECTION and QCMATRIX. Each becomes the full symmetric P of a term ½ xᵀP x.

A file may have a section for each of its rows, so all those of one keyword are read together.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._io.faults import Fault, quoted
from sparseqp._io.mps.rows import Rows
from sparseqp._io.mps.sections import Blocks
from sparseqp._io.mps.tokens import Names, Positions, Records, Tokens, repeats
from sparseqp._rows.quadrics import Terms
from sparseqp._types import Mask, Vector

# The row of the objective, which has a quadratic part even in a file with no N row.
OBJECTIVE = -1


class Quadratics(NamedTuple):
    """The sections that have entries."""

    rows: Positions
    headers: Positions  # the first token of each
    terms: Terms  # whose owners are rows


def read_quadratics(
    tokens: Tokens, sections: dict[str, Blocks], rows: Rows, columns: Names, cone_rows: Positions
) -> Quadratics:
    """From the sections by keyword. Those that made the `cone_rows` are not among these."""
    none = np.empty(0, np.int32)
    owners, headers, terms = [none], [none], [Terms(none, none, none, np.empty(0))]
    for keyword, blocks in sections.items():
        if len(blocks.headers.first):
            row, is_filled = _rows_of(tokens, keyword, blocks.headers, rows), blocks.sizes() > 0
            owners.append(row[is_filled])
            headers.append(blocks.headers.first[is_filled])
            found = _terms(tokens, keyword, blocks, columns)
            terms.append(found._replace(owner=row[found.owner]))
    order = np.argsort(np.concatenate(headers))
    row, header = np.concatenate(owners)[order], np.concatenate(headers)[order]
    if len(late := np.flatnonzero((is_cone := np.isin(row, cone_rows)) | repeats(row))):
        k, first = late[0], header[row == row[late[0]]][0]
        part = "of a cone" if is_cone[k] else f"given on line {tokens.line(first)}"
        cause = f"{tokens.text(header[k])} repeats the quadratic part {part}; keep only one"
        raise Fault(cause, tokens.line(header[k]))
    return Quadratics(row, header, Terms._make(map(np.concatenate, zip(*terms, strict=True))))


def _rows_of(tokens: Tokens, keyword: str, headers: Records, rows: Rows) -> Any:
    first, size = tokens.without_comments(headers, {})
    row, is_named = np.full(len(first), OBJECTIVE, np.int32), (size > 1) & (keyword in ("QSECTION", "QCMATRIX"))
    if keyword == "QCMATRIX" and not is_named.all():
        raise Fault("QCMATRIX must be followed by the name of its row", tokens.line(first[~is_named][0]))
    names = tokens.texts(Records(first + 1, size - 1).select(is_named))
    if (unknown := next((k for k, name in enumerate(names) if name not in rows.names), None)) is not None:
        raise Fault(f"{quoted(names[unknown])} is not declared in ROWS", tokens.line(first[is_named][unknown]))
    row[is_named] = [rows.names[name] for name in names]
    return np.where(row == rows.objective, OBJECTIVE, row)


def _terms(tokens: Tokens, keyword: str, blocks: Blocks, columns: Names) -> Terms:
    """Their owners are the sections."""
    records = tokens.without_comments(blocks.records, columns)
    tokens.require_sizes(records, [3, 5], "two columns and a value")
    where, owner, headers = records.pairs(1), np.repeat(blocks.owner, records.size // 2), blocks.headers.first
    i: Positions = np.repeat(tokens.declared(records.first, columns, "COLUMNS"), records.size // 2)
    j: Positions = tokens.declared(where, columns, "COLUMNS")
    value, n = tokens.numbers(where + 1, finite=True), len(columns)
    # The sections become the blocks of one matrix, which has a row for each column that a section names.
    keys = np.arange(n)
    if len(headers) > 1:
        keys, places = np.unique(np.tile(owner.astype(np.int64) * n, 2) + np.append(i, j), return_inverse=True)
        i, j = np.split(places, 2)
    size, (section, column) = len(keys), np.divmod(keys, max(n, 1))

    def having(owners: Positions) -> Mask:
        return np.bincount(owners, minlength=len(headers)) > 0

    listed = sp.csc_array((value, (i, j)), shape=(size, size))
    if listed.nnz < len(value):
        repeated = repeats(i.astype(np.int64) * size + j)
        tokens.note(where[repeated], f"this entry for {{}} is repeated in {keyword}; the values are added")
    is_whole = ~having(section[(listed - listed.T).nonzero()[0]])

    if is_square := keyword in ("QMATRIX", "QCMATRIX"):
        cause = f"{keyword} should list both triangles but is not symmetric; (Q + Q')/2 is used"
        tokens.note(headers[~is_whole], cause)
        value = np.where(i == j, value, value / 2)
    else:
        is_whole &= having(owner[(i != j) & (value != 0)])
        cause = f"{keyword} should list one triangle but lists both; it is read as the whole matrix"
        tokens.note(headers[is_whole], cause)
    is_half = ~is_whole[owner]
    i, j, whole = i[is_half], j[is_half], listed.tocoo()
    mirrored, kept = _mirrored(i, j, value[is_half], size), is_whole[section[whole.row]]
    if not is_square and len(mirrored[0]) < 2 * np.count_nonzero(~kept) - len(np.unique(i[i == j])):
        repeated = repeats(np.minimum(i, j).astype(np.int64) * size + np.maximum(i, j)) & (i != j)
        cause = "this entry for {} is also listed in the other triangle; the values are added"
        tokens.note(where[is_half][repeated], cause)
    # Where only one triangle stores a zero, the other gets one too.
    zeros = kept & (whole.data == 0)
    i = np.concatenate([mirrored[0], whole.row[kept], whole.col[zeros]])
    j = np.concatenate([mirrored[1], whole.col[kept], whole.row[zeros]])
    value = np.concatenate([mirrored[2], whole.data[kept], whole.data[zeros]])
    return Terms(section[i], column[i], column[j], 2 * value if keyword == "QCMATRIX" else value)  # it has no ½


def _mirrored(i: Positions, j: Positions, value: Vector, n: int) -> tuple[Any, Any, Any]:
    # Summed in one triangle first, so that both sides round alike.
    half = sp.csc_array((value, (np.maximum(i, j), np.minimum(i, j))), shape=(n, n)).tocoo()
    off = half.row != half.col
    return np.r_[half.row, half.col[off]], np.r_[half.col, half.row[off]], np.r_[half.data, half.data[off]]
