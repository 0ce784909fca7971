"""From a problem to free-layout QPS text that reads back exactly, but for what cones may add."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._errors import InvalidProblem
from sparseqp._fields import quadrics_of
from sparseqp._io.default_names import CONE_NAMES, NAME_FIELDS, cone_names, names_of
from sparseqp._io.faults import quoted
from sparseqp._io.mps import names
from sparseqp._io.mps.cones import Members
from sparseqp._io.mps.plain_cones import with_plain_cones
from sparseqp._io.mps.rows import DECIMAL, RANGE_DIGITS
from sparseqp._problem import Problem
from sparseqp._rows.cones import other_kinds
from sparseqp._rows.quadrics import Quadrics
from sparseqp._types import Sparse

# How every reader knows infinity; not all know "inf".
INFINITY = 1e30
# Python's numbers format faster than NumPy's but are several times larger, so they are made in batches.
ENTRIES_AT_ONCE = 2**14


class Row(NamedTuple):
    kind: str
    rhs: float
    range: str = ""


def qps_lines(problem: Problem, cones_as_rows: bool = False) -> Iterator[str]:
    cones, members = problem.cones, None
    if kinds := other_kinds(cones):
        raise InvalidProblem(f"{' and '.join(kinds)} cones are not written to MPS files; write .cbf or .npz instead")
    true_cones, true_cone_rows = ((), cone_names(problem)) if cones_as_rows else (cone_names(problem), ())
    if cones is not None:
        problem, members = with_plain_cones(problem, cones, cones_as_rows)
    true_columns = names_of(problem, "variable_names")
    inequality_names = names_of(problem, "inequality_names")
    true_rows = [*names_of(problem, "equality_names"), *inequality_names]
    true_rows += [constraint.name for constraint in problem.quadratic_constraints]
    first_cone = 1 + len(true_rows)  # the objective comes first
    true_rows += true_cone_rows
    # HiGHS takes a set that shares its name with a row or a column for a blank one.
    *row_names, objective, rhs_set, range_set = names.stand_ins([*true_rows, "obj", "rhs1", "rng1"])
    *columns, bound_set = names.stand_ins([*true_columns, "bnd1"])
    title = names.stand_ins([problem.name]) if problem.name else [""]
    sections = names.stand_ins(true_cones)

    yield from (f"{names.PREFIX}unnamed {field}\n" for field in NAME_FIELDS if getattr(problem, field) is None)
    if cones is not None and cones.names is None:
        yield f"{names.PREFIX}unnamed {CONE_NAMES}\n"
    yield from names.comments("name", title, [problem.name])
    yield from names.comments("column", columns, true_columns)
    yield from names.comments("row", row_names, true_rows)
    yield from names.comments("cone", sections, true_cones)
    yield f"NAME          {title[0]}".rstrip() + "\n"
    if problem.negated:
        yield "OBJSENSE\n    MAX\n"

    sign = -1.0 if problem.negated else 1.0
    rows = [Row("N", -sign * problem.offset), *(Row("E", b) for b in problem.b.tolist())]
    rows += map(_inequality, inequality_names, problem.h_lower.tolist(), problem.h.tolist())
    rows += (Row("L", constraint.upper) for constraint in problem.quadratic_constraints)
    rows += [Row("L", 0.0)] * len(true_cone_rows)
    row_names.insert(0, objective)
    named_rows = list(zip(row_names, rows, strict=True))

    yield "ROWS\n"
    yield from (f" {row.kind}  {name}\n" for name, row in named_rows)
    yield "COLUMNS\n"
    yield from _entries(_all_rows(problem, sign), columns, row_names)
    yield "RHS\n"
    yield from (_entry(rhs_set, name, _number(row.rhs)) for name, row in named_rows if row.rhs)
    yield from _section("RANGES", (_entry(range_set, name, row.range) for name, row in named_rows if row.range))
    yield from _section("BOUNDS", _bounds(problem, columns, bound_set))
    yield from _section("QUADOBJ", _entries(sp.csc_array(sp.tril(sign * problem.P)), columns, columns))
    yield from _qcmatrices(
        quadrics_of(problem), row_names[first_cone - len(problem.quadratic_constraints) : first_cone], columns
    )
    if members is not None and cones_as_rows:
        yield from _conic_rows(members, row_names[first_cone:], columns)
    elif members is not None:
        yield from _csections(members, sections, columns)
    yield "ENDATA\n"


def _qcmatrices(quadrics: Quadrics, rows: list[str], columns: list[str]) -> Iterator[str]:
    slots = [columns[j] for j in quadrics.columns.tolist()]
    lines = _entries(0.5 * quadrics.P.to_scipy(), slots, slots)
    for name, count in zip(rows, np.diff(quadrics.P.indptr[quadrics.starts]).tolist(), strict=True):
        yield f"QCMATRIX   {name}\n"
        # With no entry at all, the row would read back as a linear one.
        yield from islice(lines, count) if count else _zero_entry(columns)


def _csections(members: Members, cones: list[str], columns: list[str]) -> Iterator[str]:
    lines = (f"    {columns[j]}\n" for j in members.column.tolist())
    for name, size, is_rotated in zip(cones, members.sizes.tolist(), members.is_rotated.tolist(), strict=True):
        # In the columns of the fixed layout, where the name is short enough.
        yield f"CSECTION      {name:<8}  0.0            {'RQUAD' if is_rotated else 'QUAD'}\n"
        yield from islice(lines, size)


def _conic_rows(members: Members, cones: list[str], columns: list[str]) -> Iterator[str]:
    terms = zip((columns[j] for j in members.column.tolist()), members.factor.tolist(), strict=True)
    for name, size, is_rotated in zip(cones, members.sizes.tolist(), members.is_rotated.tolist(), strict=True):
        yield f"QCMATRIX   {name}\n"
        u, factor = next(terms)
        if is_rotated:
            v, half = next(terms)[0], repr(-_square(2 * factor) / 2)
            yield _entry(u, v, half) + _entry(v, u, half)
        else:
            yield _entry(u, u, repr(-_square(factor)))
        for x, factor in islice(terms, size - 1 - is_rotated):
            yield _entry(x, x, repr(_square(factor)))


def _square(root: float) -> float:
    """A number with this square root, and a short one if there is any: 2 rather than 2.0000000000000004."""
    if (square := root * root).is_integer():
        return square
    short = float(f"{square:.{sys.float_info.dig}g}")
    return short if math.sqrt(short) == root else square


def _inequality(name: str, lower: float, upper: float) -> Row:
    if lower == -math.inf:
        return Row("L", upper)
    if upper == math.inf:
        return Row("G", lower)
    if lower > upper:
        raise InvalidProblem(
            f"the row {quoted(name)} has h_lower = {lower:g} above h = {upper:g}, which QPS cannot express; "
            "write a .npz file instead"
        )
    # Measured from the smaller limit, the range reaches the larger one without cancellation.
    width = upper - lower
    kind, rhs, exact = (
        ("G", lower, lower + width == upper) if abs(lower) < abs(upper) else ("L", upper, upper - width == lower)
    )
    return Row(
        kind, rhs, repr(width) if exact else f"{DECIMAL.subtract(Decimal(upper), Decimal(lower)):.{RANGE_DIGITS}e}"
    )


def _all_rows(problem: Problem, sign: float) -> Sparse:
    """The objective and every row. A variable in none of them gets a zero cost, which declares it."""
    quadrics = quadrics_of(problem)
    rows = [problem.A, problem.G, quadrics.rows(quadrics.q)]
    used = np.flatnonzero((problem.q != 0) | (sum(np.diff(block.indptr) for block in rows) == 0))
    costs = sp.csc_array((sign * problem.q[used] + 0.0, (np.zeros_like(used), used)), shape=(1, len(problem.q)))
    return sp.csc_array(sp.vstack([costs, *rows], format="csc"))


def _bounds(problem: Problem, columns: list[str], bound_set: str) -> Iterator[str]:
    for name, lower, upper in zip(columns, problem.lb.tolist(), problem.ub.tolist(), strict=True):
        if lower == upper:
            yield _entry(bound_set, name, _number(lower), "FX")
        elif (lower, upper) == (-math.inf, math.inf):
            yield _entry(bound_set, name, "", "FR")
        else:
            if lower == -math.inf:
                yield _entry(bound_set, name, "", "MI")
            elif lower != 0 or upper < 0:  # readers disagree on a negative upper bound that stands alone
                yield _entry(bound_set, name, _number(lower), "LO")
            if upper < math.inf:
                yield _entry(bound_set, name, _number(upper), "UP")


def _section(keyword: str, lines: Iterable[str]) -> Iterator[str]:
    """Nothing at all if there are no lines, so that an LP stays plain MPS."""
    for count, line in enumerate(lines):
        yield line if count else f"{keyword}\n{line}"


def _entries(M: Sparse, columns: list[str], rows: list[str]) -> Iterator[str]:
    column = np.repeat(np.arange(M.shape[1]), np.diff(M.indptr))
    for start in range(0, M.nnz, ENTRIES_AT_ONCE):
        batch = (array[start : start + ENTRIES_AT_ONCE].tolist() for array in (column, M.indices, M.data))
        for j, i, value in zip(*batch, strict=True):
            yield f"    {columns[j]:<8}  {rows[i]:<8}  {value!r}\n"


def _zero_entry(columns: list[str]) -> list[str]:
    return [_entry(name, name, "0.0") for name in columns[:1]]


def _entry(first: str, second: str, value: str, kind: str = "") -> str:
    return f" {kind:<2} {first:<8}  {second:<8}  {value}".rstrip() + "\n"


def _number(value: float) -> str:
    return repr(math.copysign(INFINITY, value) if math.isinf(value) else value)
