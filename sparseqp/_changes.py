"""The fields of a problem once some of its arguments have changed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from sparseqp._errors import InvalidProblem
from sparseqp._fields import (
    DATA_FIELDS,
    MATRIX_FIELDS,
    NO_LIMIT,
    Fields,
    checked,
    constraints_of,
    dense_among,
    given_dense,
    holding,
    layout_of,
    matrices_of,
    right_hand_side,
)
from sparseqp._inputs import is_dense, limits, matrix, number, symmetric_matrix, vector
from sparseqp._rows.cones import joined
from sparseqp._rows.matching import carried_names, row_origins
from sparseqp._rows.quadratic import gathered
from sparseqp._rows.two_sided import Layout
from sparseqp._types import Data, Vector

CURVED_FIELDS = ("cones", "quadratic_constraints")
ARGUMENTS = (*DATA_FIELDS, *CURVED_FIELDS, "negated", "name", "variable_names", "equality_names", "inequality_names")
UPDATABLE = frozenset((*DATA_FIELDS, *CURVED_FIELDS, "l", "u"))
REPLACEABLE = UPDATABLE.union(ARGUMENTS)
# What says the same as l and u, in other terms.
SPLIT_FIELDS = frozenset(("G", "h", "h_lower", "b"))


def changed(old: Fields, changes: dict[str, Data]) -> dict[str, Any]:
    """Whatever does not change is shared. `changes` may be overwritten."""
    is_data = UPDATABLE.issuperset(changes)
    if not (is_data or REPLACEABLE.issuperset(changes)):
        unknown = min(changes.keys() - REPLACEABLE)
        raise InvalidProblem(f"{unknown!r} is no part of a problem; its data are {data_names(old)}")
    if "l" in changes or "u" in changes or ("A" in changes and _is_two_sided_matrix(old, changes)):
        return _with_two_sided(old, changes)
    for key in CURVED_FIELDS:
        if key in changes and isinstance(changes[key], Iterator):  # it may be read twice
            changes[key] = list(changes[key])
    if is_data:
        try:
            return _with_same_shapes(old, changes)
        except InvalidProblem:
            pass  # Sizes may be changing together: the constructor's checks decide, and word any refusal.
    return _rebuilt(old, changes, None)


def data_names(problem: Fields) -> str:
    two_sided = () if layout_of(problem) is None else ("l", "u")
    return ", ".join((*DATA_FIELDS, *two_sided, *CURVED_FIELDS))


def _with_same_shapes(old: Fields, changes: dict[str, Data]) -> dict[str, Any]:
    n, fields = len(old.q), old.__dict__.copy()
    for key, value in changes.items():
        if key in NO_LIMIT:
            fields[key] = limits(key, value, len(fields[key]), NO_LIMIT[key])
        elif key == "q":
            fields[key] = vector(key, value, n)
        elif key == "b":
            fields[key] = right_hand_side(value, len(old.b))
        elif key == "offset":
            fields[key] = number(key, value)
        elif key == "cones":
            fields[key] = joined(value, n)
        elif key == "quadratic_constraints":
            fields[key] = gathered(value, n)
        elif key == "P":
            fields["_P"] = symmetric_matrix(key, value, n, _may_be_triangle(old))
        else:
            fields["_" + key] = matrix(key, value, n)
    if "P" in changes or "G" in changes or "A" in changes:
        if (fields["_A"].rows, fields["_G"].rows) != (len(old.b), len(old.h)):
            raise InvalidProblem("the number of rows has changed")
        fields["_dense"] = _dense_after(old, changes)
    return fields


def _is_two_sided_matrix(old: Fields, changes: dict[str, Data]) -> bool:
    """Without l or u, A is the equalities' matrix wherever it can be."""
    if (layout := layout_of(old)) is None or not len(old.h) or not SPLIT_FIELDS.isdisjoint(changes):
        return False
    return matrix("A", changes["A"], _variables_after(old, changes)).rows == len(layout.order)


def _with_two_sided(old: Fields, changes: dict[str, Data]) -> dict[str, Any]:
    if (layout := layout_of(old)) is None:
        raise InvalidProblem(
            "l and u are for a problem from Problem.from_two_sided, whose rows were not since resized through "
            "G or b; the limits of this one are h_lower, h, b, lb and ub"
        )
    if not SPLIT_FIELDS.isdisjoint(changes):
        mixed = min(SPLIT_FIELDS.intersection(changes))
        raise InvalidProblem(f"{mixed} cannot be changed along with l or u, as both describe the same rows")
    rest = {key: value for key, value in changes.items() if key not in ("A", "l", "u")}
    rows = matrix("A", changes["A"], _variables_after(old, changes)) if "A" in changes else None
    count = len(layout.order) if rows is None else rows.rows
    l, u = _two_sided_limit(old, "l", changes, layout, count), _two_sided_limit(old, "u", changes, layout, count)
    if count != len(layout.order):
        new_layout = Layout.by_limits(l, u)
    elif (split := layout.split_limits(l, u)) is None:
        new_layout = layout.without_equalities()
    elif rows is None:
        return changed(old, rest) | split
    else:
        new_layout = layout
    _, A, G = matrices_of(old)
    rest |= new_layout.split(layout.join_matrices(A, G) if rows is None else rows.to_scipy(), l, u)
    fields = changed(old, rest) if new_layout is layout else _rebuilt(old, rest, new_layout)
    if is_dense(changes["A"]) if "A" in changes else given_dense(old) & {"A", "G"}:
        fields["_dense"] |= {"A", "G"}
    return fields


def _two_sided_limit(old: Fields, key: str, changes: dict[str, Data], layout: Layout, count: int) -> Vector:
    if key in changes:
        return limits(key, changes[key], count, NO_LIMIT[key])
    limit = layout.join(old.b, old.h_lower if key == "l" else old.h)
    if len(limit) == count:
        return limit
    _require_absent(key, limit, count)
    return np.full(count, NO_LIMIT[key])


def _rebuilt(old: Fields, changes: dict[str, Data], layout: Layout | None) -> dict[str, Any]:
    """Through the constructor's checks, so that sizes may change. `layout` is that of new rows in OSQP's form."""
    arguments = {key: _argument(old, key) for key in ARGUMENTS} | changes
    n = _variables_after(old, changes)
    inequalities, equalities = matrix("G", arguments["G"], n).rows, matrix("A", arguments["A"], n).rows
    if "P" in changes:
        arguments["P"] = symmetric_matrix("P", changes["P"], n, _may_be_triangle(old)).to_scipy()
    elif not len(matrices_of(old).P.data):
        arguments["P"] = None
    else:
        matrix("P", arguments["P"], n)  # a q of the wrong length is better blamed on P than on a bound
    for key, size in (("lb", n), ("ub", n), ("h", inequalities), ("h_lower", inequalities), ("b", equalities)):
        if key not in changes and len(arguments[key]) != size:
            _require_absent(key, arguments[key], size)
            arguments[key] = None
    has_same_rows = layout is None and (equalities, inequalities) == (len(old.b), len(old.h))
    stale_names = [] if has_same_rows else ["equality_names", "inequality_names"]
    stale_names += [] if n == len(old.q) else ["variable_names"]
    stale_names = [key for key in stale_names if key not in changes]
    layout = layout_of(old) if has_same_rows else layout
    fields = checked(arguments | dict.fromkeys(stale_names))
    fields.update(_dense=_dense_after(old, changes), _row_order=layout.order if layout else None)
    if stale_names:
        fields |= {key: names for key, names in _names_in(old, holding(Fields, fields)).items() if key in stale_names}
    return fields


def _names_in(old: Fields, resized: Fields) -> dict[str, tuple[str, ...] | None]:
    """The names of what stayed. Nothing tells which variables were dropped, so then theirs are lost."""
    names = {}
    if old.variable_names and (added := len(resized.q) - len(old.q)) >= 0:
        names["variable_names"] = carried_names([*old.variable_names, *[None] * added], "x")
    if old.equality_names or old.inequality_names:
        before = [*(old.equality_names or [None] * len(old.b)), *(old.inequality_names or [None] * len(old.h))]
        before.append(None)  # where the origin of a new row points
        after = [before[origin] for origin in row_origins(constraints_of(old), constraints_of(resized))]
        names["equality_names"] = carried_names(after[: len(resized.b)], "A")
        names["inequality_names"] = carried_names(after[len(resized.b) :], "G")
    return names


def _argument(old: Fields, key: str) -> Data:
    return getattr(matrices_of(old), key).to_scipy() if key in MATRIX_FIELDS else getattr(old, key)


def _may_be_triangle(old: Fields) -> bool:
    """P may, in OSQP's form."""
    return layout_of(old) is not None


def _variables_after(old: Fields, changes: dict[str, Data]) -> int:
    return len(vector("q", changes["q"]) if "q" in changes else old.q)


def _dense_after(old: Fields, changes: dict[str, Data]) -> frozenset[str]:
    return given_dense(old).difference(changes) | dense_among(changes)


def _require_absent(key: str, kept: Vector, needed: int) -> None:
    """Limits follow a change of size by themselves only if they say nothing."""
    if needed and not ((kept == NO_LIMIT[key]).all() if key in NO_LIMIT else not len(kept)):
        raise InvalidProblem(
            f"{key} has {len(kept)} entries, but the resized problem needs {needed}; pass a new {key} too"
        )
