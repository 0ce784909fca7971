"""ROWS, RHS and RANGES: the rows and their limits."""

from __future__ import annotations

import decimal
from typing import NamedTuple

import numpy as np

from sparseqp._inputs import INFINITE_LIMIT
from sparseqp._io.faults import Fault, quoted
from sparseqp._io.mps.tokens import Names, Positions, Records, Tokens, last_of_each, repeats
from sparseqp._types import Indices, Mask, Vector

ROW_TYPES = ("N", "E", "L", "G")
FREE, EQUAL, LESS, GREATER = range(4)
# Some pairs of limits are no double apart, so a range with more digits than a double holds is added in decimal.
RANGE_DIGITS = 40
DECIMAL = decimal.Context(prec=RANGE_DIGITS, traps=[])


class Rows(NamedTuple):
    names: Names
    kind: Indices
    objective: int  # -1 if the file has none


class Limits(NamedTuple):
    lower: Vector
    upper: Vector
    is_equality: Mask
    offset: float


def read_rows(tokens: Tokens, records: Records, objective_name: tuple[str, int] | None) -> Rows:
    records = tokens.without_comments(records, {})
    tokens.require_sizes(records, [2], "a row type and a name")
    kind = tokens.words(records.first, ROW_TYPES)
    tokens.refuse(records.first[kind < 0], "{} is no row type; the types are N, E, L and G")
    names: Names = {}
    row = tokens.find(records.first + 1, names, add=True)
    if len(names) < len(row):
        tokens.refuse(records.first[repeats(row)] + 1, "the row {} is declared twice")

    free = np.flatnonzero(kind == FREE)
    if objective_name is None:
        tokens.note(records.first[free[1:]] + 1, "the first N row is the objective; the N row {} is dropped")
        return Rows(names, kind, int(free[0]) if len(free) else -1)
    name, line = objective_name
    if name not in names or kind[names[name]] != FREE:
        raise Fault(f"OBJNAME names {quoted(name)}, which is not an N row", line)
    return Rows(names, kind, names[name])


def read_limits(tokens: Tokens, rows: Rows, rhs_records: Records, range_records: Records) -> Limits:
    where, row, value = _row_values(tokens, rows, rhs_records, "RHS")
    unusable = ((rows.kind[row] == EQUAL) & (abs(value) >= INFINITE_LIMIT)) | (
        (row == rows.objective) & np.isinf(value)
    )
    tokens.refuse(where[unusable], "the right-hand side of {} is infinite, which only an L or G row allows")
    rhs = np.zeros(len(rows.kind))
    rhs[row] = value
    lower, upper = np.where(rows.kind == LESS, -np.inf, rhs), np.where(rows.kind == GREATER, np.inf, rhs)

    where, row, width = _row_values(tokens, rows, range_records, "RANGES")
    kind = rows.kind[row]
    tokens.note(where[kind == FREE], "the range on the N row {} is ignored")
    downward = (kind == LESS) | ((kind == EQUAL) & (width < 0))
    other_end = _other_end(tokens, where + 1, rhs[row], np.where(downward, -abs(width), abs(width)))
    lower[row[downward]], upper[row[~downward]] = other_end[downward], other_end[~downward]

    offset = 0.0 - rhs[rows.objective] if rows.objective >= 0 else 0.0
    return Limits(lower, upper, (rows.kind == EQUAL) & (lower == upper), float(offset))


def _row_values(tokens: Tokens, rows: Rows, records: Records, section: str) -> tuple[Positions, Indices, Vector]:
    records = tokens.without_comments(records, rows.names)
    tokens.require_sizes(records, [2, 3, 4, 5], "a set name and one or two pairs of row and value")
    set_names = records.size % 2
    where = records.pairs(set_names)
    value, row = tokens.numbers(where + 1), tokens.declared(where, rows.names, "ROWS")
    chosen = np.repeat(tokens.in_first_set(records, set_names == 1, 0, section), records.size // 2)
    where, row, value = where[chosen], row[chosen], value[chosen]
    if not (last := last_of_each(row)).all():
        tokens.note(where[repeats(row)], f"the row {{}} is repeated in {section}; the last value is kept")
    return where[last], row[last], value[last]


def _other_end(tokens: Tokens, where: Positions, rhs: Vector, step: Vector) -> Vector:
    end = np.where(np.isinf(step), step, rhs + step)
    for k in np.flatnonzero((tokens.lengths(where) > RANGE_DIGITS) & np.isfinite(end)):
        width = DECIMAL.create_decimal(tokens.text(where[k]))
        if width.is_finite():  # Fortran's exponents are not Decimal's, and keep the rounded sum
            end[k] = float(DECIMAL.add(decimal.Decimal(rhs[k]), width.copy_sign(decimal.Decimal(step[k]))))
    return end
