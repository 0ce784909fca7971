"""What a problem holds: its checked fields, and the views that the solver takes of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._errors import InvalidProblem
from sparseqp._inputs import (
    INFINITE_LIMIT,
    has_entries,
    is_dense,
    limits,
    matrix,
    names,
    number,
    symmetric_matrix,
    vector,
)
from sparseqp._problem_labels import Remembered
from sparseqp._rows.cones import Cones, joined
from sparseqp._rows.matching import Constraints
from sparseqp._rows.quadratic import QuadraticConstraints, gathered
from sparseqp._rows.quadrics import Quadrics
from sparseqp._rows.two_sided import Layout
from sparseqp._types import Csc, Data, Indices, Vector

DATA_FIELDS = ("P", "q", "G", "h", "A", "b", "lb", "ub", "h_lower", "offset")
MATRIX_FIELDS = ("P", "G", "A")
NO_LIMIT = {"l": -inf, "u": inf, "lb": -inf, "ub": inf, "h_lower": -inf, "h": inf}

NOTHING = np.empty(0)

Frozen = TypeVar("Frozen")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Fields:
    """The base of `Problem`, for the modules that stand below it."""

    _P: Csc
    _G: Csc
    _A: Csc
    q: Vector
    h: Vector
    b: Vector
    lb: Vector
    ub: Vector
    h_lower: Vector
    offset: float
    quadratic_constraints: QuadraticConstraints
    negated: bool
    name: str
    variable_names: tuple[str, ...] | None
    equality_names: tuple[str, ...] | None
    inequality_names: tuple[str, ...] | None
    cones: Cones | None = None
    # Which of P, G and A were given dense. Their zeros are not stored, yet have gradients.
    _dense: frozenset[str] = frozenset()
    # For a problem given in OSQP's form, the caller's number of each row of [A; G].
    _row_order: Indices | None = None
    # The pandas labels of the arguments, to match those of an update.
    _labels: Remembered | None = None


def checked(given: Mapping[str, Data]) -> dict[str, Any]:
    """The fields, from all the arguments of `Problem`."""
    q = vector("q", given["q"])
    n = len(q)
    G, A = matrix("G", given["G"], n), matrix("A", given["A"], n)
    inequalities, equalities = G.rows, A.rows
    if inequalities and given["h"] is None and given["h_lower"] is None:
        raise InvalidProblem("G is given without limits; pass h, h_lower or both")
    if equalities and given["b"] is None:
        raise InvalidProblem("A is given without b; pass the right-hand side of A x = b")
    for key, owner, rows in (("h", "G", inequalities), ("h_lower", "G", inequalities), ("b", "A", equalities)):
        if not rows and has_entries(given[key]):
            raise InvalidProblem(f"{key} is given, but {owner} has no rows; pass both or neither")
    return {
        "_P": symmetric_matrix("P", given["P"], n),
        "_G": G,
        "_A": A,
        "q": q,
        "h": limits("h", given["h"], inequalities, inf),
        "b": right_hand_side(given["b"], equalities),
        "lb": limits("lb", given["lb"], n, -inf),
        "ub": limits("ub", given["ub"], n, inf),
        "h_lower": limits("h_lower", given["h_lower"], inequalities, -inf),
        "offset": number("offset", given["offset"]),
        "cones": joined(given["cones"], n),
        "quadratic_constraints": gathered(given["quadratic_constraints"], n),
        "negated": bool(given["negated"]),
        "name": str(given["name"]),
        "variable_names": names("variable_names", given["variable_names"], n),
        "equality_names": names("equality_names", given["equality_names"], equalities),
        "inequality_names": names("inequality_names", given["inequality_names"], inequalities),
        "_dense": dense_among(given),
    }


def right_hand_side(b: Data, rows: int) -> Vector:
    if b is None and not rows:
        b = np.zeros(0)
    out = vector("b", np.full(rows, b) if isinstance(b, (int, float, np.number)) else b, rows)
    if largest(out) >= INFINITE_LIMIT:
        index = int(np.abs(out).argmax())
        raise InvalidProblem(f"b[{index}] is {out[index]:g}, which counts as infinite; drop or rescale that equality")
    return out


def dense_among(arguments: Mapping[str, Data]) -> frozenset[str]:
    return frozenset([key for key in MATRIX_FIELDS if is_dense(arguments.get(key))])


def holding(kind: type[Frozen], fields: Mapping[str, object]) -> Frozen:
    """A problem from fields that are checked already."""
    made = object.__new__(kind)
    vars(made).update(fields)
    return made


class Matrices(NamedTuple):
    P: Csc
    A: Csc
    G: Csc


def matrices_of(problem: Fields) -> Matrices:
    """The matrices as the kernels take them; the public properties build a SciPy object on each call."""
    return Matrices(problem._P, problem._A, problem._G)


def layout_of(problem: Fields) -> Layout | None:
    """Where the rows of OSQP's form went, if the problem was given in it."""
    return None if problem._row_order is None else Layout(problem._row_order, len(problem.b))


def constraints_of(problem: Fields) -> Constraints:
    return Constraints(problem._A, problem.b, problem._G, problem.h_lower, problem.h, layout_of(problem))


def quadrics_of(problem: Fields) -> Quadrics:
    """Its quadratic constraints, stacked, even if there are none."""
    constraints = problem.quadratic_constraints
    return constraints.stacked if constraints else constraints.stacked._replace(variables=len(problem.q))


def cone_shift(problem: Fields) -> Vector:
    """The g of all its cones."""
    return NOTHING if problem.cones is None else problem.cones.g


def cone_names(problem: Fields) -> tuple[str, ...] | None:
    return None if problem.cones is None else problem.cones.names


def answer_sizes(problem: Fields) -> tuple[int, ...]:
    """The lengths of x, y, z, z_box, z_quadratic and z_cone."""
    p, n = problem, len(problem.q)
    return n, len(p.b), len(p.h), n, len(p.quadratic_constraints), len(cone_shift(p))


def is_curved(problem: Fields) -> bool:
    """Whether it has constraints that are not linear."""
    return problem.cones is not None or bool(problem.quadratic_constraints)


def given_dense(problem: Fields) -> frozenset[str]:
    """The names of the matrices that were last given dense."""
    return problem._dense
