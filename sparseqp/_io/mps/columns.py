"""COLUMNS and BOUNDS: the variables, their coefficients and their bounds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._io.faults import unsupported
from sparseqp._io.mps.rows import Rows
from sparseqp._io.mps.tokens import Names, Positions, Records, Tokens, last_of_each, repeats
from sparseqp._types import Indices, Mask, Vector

MARKER = "'MARKER'"
INTEGER_MARKERS = ("'INTORG'", "'INTEND'")
SOS_MARKERS = ("'SOSORG'", "'SOSEND'")
BOUND_TYPES = ("LO", "UP", "FX", "LI", "UI", "FR", "MI", "PL", "BV", "SC", "SI")
LO, UP, FX, LI, UI, FR, MI, PL, BV, SC, SI = range(len(BOUND_TYPES))


class Columns(NamedTuple):
    names: Names
    matrix: sp.csr_array[np.float64]  # every row, the objective among them
    integers: Positions  # the tokens that name a variable between integer markers


class Bounds(NamedTuple):
    lower: Vector
    upper: Vector
    integers: Positions  # the tokens that name a variable in an integer bound


def read_columns(tokens: Tokens, records: Records, rows: Rows) -> Columns:
    records, is_integer = _without_markers(tokens, tokens.without_comments(records, rows.names))
    tokens.require_sizes(records, [3, 5], "a column and one or two pairs of row and value")
    names: Names = {}
    column = np.repeat(tokens.find(records.first, names, add=True), records.size // 2)
    where = records.pairs(1)
    row, value = tokens.declared(where, rows.names, "ROWS"), tokens.numbers(where + 1, finite=True)
    matrix = sp.csr_array((value, (row, column)), shape=(len(rows.names), len(names)))
    if matrix.nnz < len(value):
        repeated = repeats(row.astype(np.int64) * len(names) + column)
        tokens.note(where[repeated], "this column already has an entry in the row {}; the two are added")
    return Columns(names, matrix, records.first[is_integer])


def _without_markers(tokens: Tokens, records: Records) -> tuple[Records, Mask]:
    # The keywords are the last two tokens, as the marker's own name may be blank.
    last = records.first + records.size - 1
    is_marker = (records.size > 1) & (tokens.words(last - 1, [MARKER]) == 0)
    markers = last[is_marker]
    tokens.refuse(markers[tokens.words(markers, SOS_MARKERS) >= 0], unsupported("special ordered sets (SOS)"))
    kind = tokens.words(markers, INTEGER_MARKERS)
    tokens.refuse(markers[kind < 0], "{} is no marker; the markers are 'INTORG' and 'INTEND'")
    is_integer = np.append(False, kind == 0)[np.cumsum(is_marker)]
    return records.select(~is_marker), is_integer[~is_marker]


def read_bounds(tokens: Tokens, records: Records, columns: Columns) -> Bounds:
    where, kind, column, value = _bound_entries(tokens, records, columns.names)
    lower, upper = np.zeros(len(columns.names)), np.full(len(columns.names), np.inf)

    marked, first_use = np.unique(tokens.find(columns.integers, columns.names), return_index=True)
    binary = ~np.isin(marked, column)
    tokens.note(columns.integers[first_use[binary]], "the integer variable {} has no bounds, and is taken as binary")
    upper[marked[binary]] = 1.0

    sets_lower, sets_upper = np.isin(kind, (LO, LI, FX, FR, MI, BV)), np.isin(kind, (UP, UI, FX, FR, PL, BV))
    repeated = np.zeros(len(kind), bool)
    for bound, sets, infinite, of_binary in ((lower, sets_lower, -np.inf, 0.0), (upper, sets_upper, np.inf, 1.0)):
        values = np.where(kind == BV, of_binary, np.where(kind >= FR, infinite, value))[sets]
        last = last_of_each(column[sets])
        bound[column[sets][last]] = values[last]
        if not last.all():
            repeated[sets] |= repeats(column[sets])
    tokens.note(where[repeated], "this bound on {} is given again; the last value is kept")

    negative = (upper[column] < 0) & ~np.isin(column, column[sets_lower])
    tokens.note(
        where[negative], "{} has a negative upper bound and no lower one; its lower bound is taken as -inf, not 0"
    )
    lower[column[negative]] = -np.inf
    return Bounds(lower, upper, where[np.isin(kind, (LI, UI, BV))])


def _bound_entries(tokens: Tokens, records: Records, names: Names) -> tuple[Positions, Indices, Indices, Vector]:
    """For each bound: the token that names its column, its type, the column, and its value if it needs one."""
    records = tokens.without_comments(records, names)
    first, size = records
    kind = tokens.words(first, BOUND_TYPES)
    tokens.refuse(first[kind < 0], f"{{}} is no bound type; the types are {', '.join(BOUND_TYPES[:SC])}")
    tokens.refuse(first[kind == SC], unsupported("semi-continuous variables (SC bounds)"))
    tokens.refuse(first[kind == SI], unsupported("semi-continuous integer variables (SI bounds)"))
    needs_value = kind < FR
    tokens.require_sizes(records.select(needs_value), [3, 4], "a bound type, a set name, a column and a value")
    tokens.require_sizes(records, [2, 3, 4], "a bound type, a set name and a column")

    # Three tokens lack either the set name or the value.
    last = first + size - 1
    values = tokens.values(last)
    ends_in_column = np.zeros(len(first), bool)
    unclear = (size == 3) & (~needs_value | np.isnan(values))
    ends_in_column[unclear] = tokens.find(last[unclear], names) >= 0
    tokens.refuse(last[ends_in_column & needs_value], "the bound on {} has no value")
    named = (size == 4) | ((size == 3) & ~needs_value & (ends_in_column | np.isnan(values)))

    where = first + 1 + named
    column = tokens.declared(where, names, "COLUMNS")
    tokens.numbers(last[(last > where) & np.isnan(values)])
    chosen = tokens.in_first_set(records, named, 1, "BOUNDS")
    return where[chosen], kind[chosen], column[chosen], values[chosen]
