"""The problem as the user states it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._kernels.vectors import largest
from sparseqp._types import Csc, Data, Sparse, Vector

DATA_FIELDS = ("P", "q", "G", "h", "A", "b", "lb", "ub", "h_lower", "offset")
_MATRIX_FIELDS = frozenset(("P", "G", "A"))
_OTHER_FIELDS = (
    "quadratic_constraints",
    "negated",
    "name",
    "variable_names",
    "equality_names",
    "inequality_names",
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class QuadraticConstraint:
    """The convex constraint ½ xᵀP x + qᵀx ≤ upper."""

    _P: Csc
    q: Vector
    upper: float
    name: str

    def __init__(self, P: Data, q: Data, upper: float, *, name: str = "") -> None:
        q = inputs.vector("q", np.zeros(inputs.matrix("P", P).columns) if q is None else q)
        vars(self).update(
            _P=inputs.symmetric_matrix("P", P, len(q)), q=q, upper=inputs.number("upper", upper), name=str(name)
        )

    @property
    def P(self) -> Sparse:
        return self._P.to_scipy()

    def __setstate__(self, state: dict[str, Any]) -> None:
        _restore_read_only(self, state)

    def __repr__(self) -> str:
        return f"QuadraticConstraint({self.name!r}, {len(self._P.data)} nonzeros, upper={self.upper:g})"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Minimise ½ xᵀP x + qᵀx + offset subject to A x = b, h_lower ≤ G x ≤ h and lb ≤ x ≤ ub.

    A problem is immutable and holds its own copies of the data. `P=None` is a linear program.
    `negated=True` says that the data are minus an objective to be maximised, so that results report
    the objective with its own sign. Names are optional, and appear in messages and files.
    """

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
    quadratic_constraints: tuple[QuadraticConstraint, ...]
    negated: bool
    name: str
    variable_names: tuple[str, ...] | None
    equality_names: tuple[str, ...] | None
    inequality_names: tuple[str, ...] | None
    # Which of P, G and A were given dense. Their zeros are not stored, yet have gradients.
    _dense: frozenset[str] = frozenset()

    def __init__(
        self,
        P: Data,
        q: Data,
        G: Data = None,
        h: Data = None,
        A: Data = None,
        b: Data = None,
        lb: Data = None,
        ub: Data = None,
        *,
        h_lower: Data = None,
        offset: float = 0.0,
        quadratic_constraints: Iterable[QuadraticConstraint] = (),
        negated: bool = False,
        name: str = "",
        variable_names: Iterable[str] | None = None,
        equality_names: Iterable[str] | None = None,
        inequality_names: Iterable[str] | None = None,
    ) -> None:
        q = inputs.vector("q", q)
        n = len(q)
        given = {"P": P, "G": G, "A": A}
        G, A = inputs.matrix("G", G, n), inputs.matrix("A", A, n)
        if G.rows and h is None and h_lower is None:
            raise InvalidProblem("G is given without limits; pass h, h_lower or both")
        if A.rows and b is None:
            raise InvalidProblem("A is given without b; pass the right-hand side of A x = b")
        for label, values, owner, rows in (
            ("h", h, "G", G.rows),
            ("h_lower", h_lower, "G", G.rows),
            ("b", b, "A", A.rows),
        ):
            if not rows and values is not None and np.size(values):
                raise InvalidProblem(f"{label} is given, but {owner} has no rows; pass both or neither")
        vars(self).update(
            _P=inputs.symmetric_matrix("P", P, n),
            _G=G,
            _A=A,
            q=q,
            h=inputs.limits("h", h, G.rows, math.inf),
            b=_right_hand_side(b, A.rows),
            lb=inputs.limits("lb", lb, n, -math.inf),
            ub=inputs.limits("ub", ub, n, math.inf),
            h_lower=inputs.limits("h_lower", h_lower, G.rows, -math.inf),
            offset=inputs.number("offset", offset),
            quadratic_constraints=_quadratic_constraints(quadratic_constraints, n),
            negated=bool(negated),
            name=str(name),
            variable_names=inputs.names("variable_names", variable_names, n),
            equality_names=inputs.names("equality_names", equality_names, A.rows),
            inequality_names=inputs.names("inequality_names", inequality_names, G.rows),
            _dense=_dense_among(given),
        )

    @classmethod
    def from_two_sided(cls, P: Data, q: Data, A: Data, l: Data, u: Data, *, offset: float = 0.0) -> Problem:
        """From OSQP's form, l ≤ A x ≤ u. P may be one triangle.

        Rows with l = u become the equalities and all others the inequalities, each in their given order.
        """
        q = inputs.vector("q", q)
        hessian, rows = inputs.matrix("P", P, len(q)), inputs.matrix("A", A, len(q)).to_scipy()
        dense = _dense_among({"P": P, "G": A, "A": A})
        if hessian.rows == len(q) and inputs.is_triangular(hessian):
            P = inputs.from_triangle(hessian.to_scipy())
        l, u = inputs.limits("l", l, rows.shape[0], -math.inf), inputs.limits("u", u, rows.shape[0], math.inf)
        is_equality = (l == u) & np.isfinite(u)
        equal, other = np.flatnonzero(is_equality), np.flatnonzero(~is_equality)
        problem = cls(P, q, rows[other], u[other], rows[equal], u[equal], h_lower=l[other], offset=offset)
        vars(problem)["_dense"] = dense
        return problem

    @property
    def P(self) -> Sparse:
        return self._P.to_scipy()

    @property
    def G(self) -> Sparse:
        return self._G.to_scipy()

    @property
    def A(self) -> Sparse:
        return self._A.to_scipy()

    def replace(self, **changes: Data) -> Problem:
        """A problem with these arguments changed, sharing all the rest."""
        if unknown := [key for key in changes if key not in DATA_FIELDS + _OTHER_FIELDS]:
            raise InvalidProblem(f"{unknown[0]!r} is no part of a problem; its data are {', '.join(DATA_FIELDS)}")
        if changes.keys() <= set(DATA_FIELDS):
            try:
                return self._with_same_shapes(changes)
            except InvalidProblem:
                pass  # Sizes may be changing together: the constructor decides, and words any refusal.
        problem = Problem(**{key: getattr(self, key) for key in DATA_FIELDS + _OTHER_FIELDS} | changes)
        vars(problem)["_dense"] = self._dense_after(changes)
        return problem

    def _dense_after(self, changes: dict[str, Data]) -> frozenset[str]:
        return self._dense.difference(changes) | _dense_among(changes)

    def _with_same_shapes(self, changes: dict[str, Data]) -> Problem:
        n, fields = len(self.q), dict(vars(self))
        for key, value in changes.items():
            if key == "P":
                fields["_P"] = inputs.symmetric_matrix(key, value, n)
            elif key in ("G", "A"):
                fields["_" + key] = inputs.matrix(key, value, n)
            elif key == "q":
                fields[key] = inputs.vector(key, value, n)
            elif key == "b":
                fields[key] = _right_hand_side(value, len(self.b))
            elif key == "offset":
                fields[key] = inputs.number(key, value)
            else:
                absent = math.inf if key in ("h", "ub") else -math.inf
                fields[key] = inputs.limits(key, value, len(fields[key]), absent)
        if (fields["_A"].rows, fields["_G"].rows) != (len(self.b), len(self.h)):
            raise InvalidProblem("the number of rows has changed")
        if not _MATRIX_FIELDS.isdisjoint(changes):
            fields["_dense"] = self._dense_after(changes)
        problem = object.__new__(Problem)
        vars(problem).update(fields)
        return problem

    def __setstate__(self, state: dict[str, Any]) -> None:
        _restore_read_only(self, state)

    def __repr__(self) -> str:
        parts = [repr(self.name)] if self.name else []
        parts += [f"{len(self.q)} variables", f"{len(self.b)} equalities", f"{len(self.h)} inequalities"]
        if self.quadratic_constraints:
            parts.append(f"{len(self.quadratic_constraints)} quadratic constraints")
        parts.append(f"{len(self._P.data) + len(self._A.data) + len(self._G.data)} nonzeros")
        return f"Problem({', '.join(parts)})"


class Matrices(NamedTuple):
    P: Csc
    A: Csc
    G: Csc


def matrices_of(problem: Problem) -> Matrices:
    """The matrices as the kernels take them; the public properties build a SciPy object on each call."""
    return Matrices(problem._P, problem._A, problem._G)


def given_dense(problem: Problem) -> frozenset[str]:
    """The names of the matrices that were last given dense."""
    return problem._dense


def hessian_of(constraint: QuadraticConstraint) -> Csc:
    return constraint._P


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InvalidProblem(
            f"expected a sparseqp.Problem, not {type(problem).__name__}; "
            "build one with Problem(P, q, ...) or read(path), or call solve_qp(P, q, ...)"
        )


def _dense_among(arguments: dict[str, Data]) -> frozenset[str]:
    return frozenset(key for key in _MATRIX_FIELDS if inputs.is_dense(arguments.get(key)))


def _right_hand_side(b: Data, rows: int) -> Vector:
    if b is None and not rows:
        b = ()
    out = inputs.vector("b", np.full(rows, b) if isinstance(b, int | float | np.number) else b, rows)
    if largest(out) >= inputs.INFINITE_LIMIT:
        index = int(np.abs(out).argmax())
        raise InvalidProblem(f"b[{index}] is {out[index]:g}, which counts as infinite; drop or rescale that equality")
    return out


def _quadratic_constraints(constraints: Iterable[QuadraticConstraint], n: int) -> tuple[QuadraticConstraint, ...]:
    out = tuple(constraints)
    for index, constraint in enumerate(out):
        if not isinstance(constraint, QuadraticConstraint) or len(constraint.q) != n:
            raise InvalidProblem(f"quadratic_constraints[{index}] must be a QuadraticConstraint on {n} variables")
    return out


def _restore_read_only(instance: object, state: dict[str, Any]) -> None:
    """Pickling forgets that an array was read-only, and may leave it unaligned in a buffer that others own."""
    fields = vars(instance)
    for key, value in state.items():
        if isinstance(value, Csc):
            value = inputs.frozen(Csc(value.rows, value.indptr.copy(), value.indices.copy(), value.data.copy()))
        elif isinstance(value, np.ndarray):
            value = value.copy()
            value.setflags(write=False)
        fields[key] = value
