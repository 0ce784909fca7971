"""From the text of an MPS or QPS file to a problem."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._io.default_names import CONE_NAMES
from sparseqp._io.faults import Fault, Note, integrality_fault, quoted
from sparseqp._io.mps.columns import Bounds, Columns, read_bounds, read_columns
from sparseqp._io.mps.cones import Members, read_conic_rows, read_csections
from sparseqp._io.mps.names import TrueNames
from sparseqp._io.mps.quadratic import OBJECTIVE, Quadratics, read_quadratics
from sparseqp._io.mps.rows import FREE, Limits, Rows, read_limits, read_rows
from sparseqp._io.mps.sections import (
    QUADRATIC_SECTIONS,
    ROW_SECTIONS,
    Section,
    blocks_of,
    records_of,
    single_value,
    split,
)
from sparseqp._io.mps.tokens import Positions, Tokens
from sparseqp._problem import Problem
from sparseqp._rows.cones import Cones
from sparseqp._rows.quadratic import QuadraticConstraints, unstacked
from sparseqp._rows.quadrics import Quadrics, Terms
from sparseqp._types import Sparse

MAXIMISES = {
    **dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM"), True),
    **dict.fromkeys(("MIN", "MINIMIZE", "MINIMISE", "MINIMUM"), False),
}


class Model(NamedTuple):
    """A file's sections, read but not yet put together."""

    tokens: Tokens
    name: str
    maximises: bool
    rows: Rows
    limits: Limits
    columns: Columns
    bounds: Bounds
    quadratics: Quadratics
    members: Members  # of the cones of CSECTION, then of those that are rows
    cone_names: list[str]  # of the former
    cone_rows: Positions  # of the latter


def read_mps(text: bytes, relax: bool, notes: list[Note]) -> Problem:
    with np.errstate(over="ignore", invalid="ignore"):  # Problem refuses whatever is not finite
        model = _parse_either_layout(text)
        integers = np.append(model.columns.integers, model.bounds.integers)
        if len(integers) and not relax:
            raise integrality_fault(model.tokens.text(integers[0]), model.tokens.line(integers[0]))
        notes += model.tokens.notes
        if re.match(rb"(?i)\*SENSE:Max", text) and not model.maximises:
            notes.append(Note("only a comment says to maximise, so the file is minimised; add OBJSENSE MAX", 1))
        return _assemble(model, TrueNames(text))


def _parse_either_layout(text: bytes) -> Model:
    """The free layout reads every fixed file too, but for one with spaces in its names."""
    free = Tokens(text, fixed=False)
    try:
        return _parse(free)
    except Fault as fault:
        free_fault = fault
    fixed = Tokens(text, fixed=True)
    if fixed.count_on_line(free_fault.line) < free.count_on_line(free_fault.line):
        try:
            return _parse(fixed)
        except Fault as fault:
            if fault.line > free_fault.line:
                raise
    raise free_fault


def _parse(tokens: Tokens) -> Model:
    sections = split(tokens)
    name = next((section.argument(tokens) for section in sections if section.keyword == "NAME"), "")
    maximises = _maximises(tokens, sections)
    rows = read_rows(tokens, records_of(sections, *ROW_SECTIONS), single_value(tokens, sections, "OBJNAME"))
    columns = read_columns(tokens, records_of(sections, "COLUMNS"), rows)
    limits = read_limits(tokens, rows, records_of(sections, "RHS"), records_of(sections, "RANGES"))
    bounds = read_bounds(tokens, records_of(sections, "BOUNDS"), columns)
    listed, cone_names = read_csections(tokens, blocks_of(sections, "CSECTION"), columns.names)
    matrices = {keyword: blocks_of(sections, keyword) for keyword in QUADRATIC_SECTIONS}
    squared, cone_rows, is_cone = read_conic_rows(tokens, matrices["QCMATRIX"], rows, limits, columns, bounds)
    members = Members._make(np.concatenate(parts) for parts in zip(listed, squared, strict=True))
    matrices["QCMATRIX"] = matrices["QCMATRIX"].select(~is_cone)
    quadratics = read_quadratics(tokens, matrices, rows, columns.names, cone_rows)
    return Model(tokens, name, maximises, rows, limits, columns, bounds, quadratics, members, cone_names, cone_rows)


def _maximises(tokens: Tokens, sections: list[Section]) -> bool:
    sense, line = single_value(tokens, sections, "OBJSENSE") or ("MIN", 0)
    if sense.upper() not in MAXIMISES:
        raise Fault(f"OBJSENSE is {quoted(sense)}; it must be MIN or MAX", line)
    return MAXIMISES[sense.upper()]


def _assemble(model: Model, true_names: TrueNames) -> Problem:
    rows, limits, matrix = model.rows, model.limits, model.columns.matrix
    row_names = true_names.of("row", rows.names)
    is_linear, curved = rows.kind != FREE, np.sort(model.quadratics.rows[model.quadratics.rows != OBJECTIVE])
    constraints = _quadratic_constraints(model, curved[is_linear[curved]], row_names)
    is_linear[model.cone_rows] = is_linear[curved] = False
    equal, other = np.flatnonzero(is_linear & limits.is_equality), np.flatnonzero(is_linear & ~limits.is_equality)

    names: dict[str, Any] = {
        "variable_names": true_names.of("column", model.columns.names),
        "equality_names": [row_names[row] for row in equal.tolist()],
        "inequality_names": [row_names[row] for row in other.tolist()],
    }
    names |= {field: None for field, given in names.items() if true_names.are_made_up(field, given)}
    sign = -1.0 if model.maximises else 1.0
    q = matrix[[rows.objective]].toarray()[0] if rows.objective >= 0 else np.zeros(len(model.columns.names))
    return Problem(
        _objective_hessian(model, sign),
        sign * q + 0.0,  # adding zero turns -0 into 0
        G=matrix[other].tocsc(),
        h=limits.upper[other],
        A=matrix[equal].tocsc(),
        b=limits.upper[equal],
        lb=model.bounds.lower,
        ub=model.bounds.upper,
        h_lower=limits.lower[other],
        offset=sign * limits.offset + 0.0,
        cones=_cones(model, true_names, row_names),
        quadratic_constraints=constraints,
        negated=model.maximises,
        name=true_names.of("name", [model.name])[0],
        **names,
    )


def _cones(model: Model, true_names: TrueNames, row_names: list[str]) -> Cones | None:
    if not (names := true_names.of("cone", model.cone_names) + [row_names[row] for row in model.cone_rows.tolist()]):
        return None
    return model.members.cones(len(model.columns.names), None if true_names.are_made_up(CONE_NAMES, names) else names)


def _objective_hessian(model: Model, sign: float) -> Sparse | None:
    _, i, j, value = model.quadratics.terms.owned_by(np.array([OBJECTIVE]))
    return sp.csc_array((sign * value, (i, j)), shape=(len(model.columns.names),) * 2) if len(value) else None


def _quadratic_constraints(model: Model, rows: Positions, row_names: list[str]) -> QuadraticConstraints:
    """Those of these rows that have a limit, as ½ xᵀP x + qᵀx ≤ upper."""
    if not len(rows):
        return QuadraticConstraints()
    lower, upper, found = model.limits.lower, model.limits.upper, model.quadratics
    if len(two_sided := rows[(lower[rows] > -np.inf) & (upper[rows] < np.inf)]):
        name = quoted(row_names[two_sided[0]])
        cause = f"the quadratic row {name} is an equality or has a range, so it is not convex; make it L or G"
        raise Fault(cause, model.tokens.line(found.headers[found.rows == two_sided[0]][0]))
    rows = rows[(lower[rows] > -np.inf) | (upper[rows] < np.inf)]
    signs = np.where(upper[rows] < np.inf, 1.0, -1.0)
    owner, i, j, value = found.terms.owned_by(rows)
    owner, slopes = np.searchsorted(rows, owner), sp.coo_array(model.columns.matrix[rows])
    slopes.data *= signs[slopes.row]
    limits = np.where(signs > 0, upper[rows], -lower[rows])
    quadrics = Quadrics.of_terms(Terms(owner, i, j, signs[owner] * value), slopes, limits)
    return unstacked(quadrics, [row_names[row] for row in rows.tolist()])
