"""The problem as the user states it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._kernels.vectors import largest
from sparseqp._rows.cones import Cones, joined
from sparseqp._rows.matching import Constraints, carried_names, row_origins
from sparseqp._rows.two_sided import Layout
from sparseqp._types import Csc, Data, Indices, Sparse, Vector

DATA_FIELDS = ("P", "q", "G", "h", "A", "b", "lb", "ub", "h_lower", "offset")
_MATRIX_FIELDS = frozenset(("P", "G", "A"))
_OTHER_FIELDS = (
    "cones",
    "quadratic_constraints",
    "negated",
    "name",
    "variable_names",
    "equality_names",
    "inequality_names",
)
UPDATABLE = frozenset((*DATA_FIELDS, "l", "u", "cones", "quadratic_constraints"))
_REPLACEABLE = UPDATABLE.union(_OTHER_FIELDS)
# What says the same as l and u, in other terms.
_SPLIT_FIELDS = frozenset(("G", "h", "h_lower", "b"))
NO_LIMIT = {"l": -math.inf, "u": math.inf, "lb": -math.inf, "ub": math.inf, "h_lower": -math.inf, "h": math.inf}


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

    `cones` adds second-order cones, as one `Cones` or a list of them, and `quadratic_constraints` adds convex ones.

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
    cones: Cones | None = None
    # Which of P, G and A were given dense. Their zeros are not stored, yet have gradients.
    _dense: frozenset[str] = frozenset()
    # For a problem given in OSQP's form, the caller's number of each row of [A; G].
    _row_order: Indices | None = None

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
        cones: Cones | Iterable[Cones] | None = None,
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
            cones=joined(cones, n),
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
        `replace` and `Solver.update` then take P, A, l and u in this form, and results have `y_two_sided`.
        """
        q = inputs.vector("q", q)
        hessian, rows = inputs.symmetric_matrix("P", P, len(q), may_be_triangle=True), inputs.matrix("A", A, len(q))
        l, u = inputs.limits("l", l, rows.rows, -math.inf), inputs.limits("u", u, rows.rows, math.inf)
        layout = Layout.by_limits(l, u)
        problem = cls(hessian.to_scipy(), q, **layout.split(rows.to_scipy(), l, u), offset=offset)
        vars(problem).update(_dense=_dense_among({"P": P, "G": A, "A": A}), _row_order=layout.order)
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
        """A problem with these arguments changed, sharing all the rest.

        Sizes may change; limits that were all infinite then follow by themselves, and so do names.
        A problem from `from_two_sided` also takes l, u, and the A and P of that form.
        """
        if not changes.keys() <= _REPLACEABLE:
            unknown = min(changes.keys() - _REPLACEABLE)
            raise InvalidProblem(f"{unknown!r} is no part of a problem; its data are {data_names(self)}")
        if "l" in changes or "u" in changes or ("A" in changes and self._is_two_sided_matrix(changes)):
            return self._with_two_sided(changes)
        for key in ("cones", "quadratic_constraints"):
            if key in changes and isinstance(changes[key], Iterator):  # it may be read twice
                changes[key] = list(changes[key])
        if changes.keys() <= UPDATABLE:
            try:
                return self._with_same_shapes(changes)
            except InvalidProblem:
                pass  # Sizes may be changing together: the constructor decides, and words any refusal.
        return self._rebuilt(changes)

    def _is_two_sided_matrix(self, changes: dict[str, Data]) -> bool:
        """Without l or u, A is the equalities' matrix wherever it can be."""
        if self._row_order is None or not len(self.h) or not _SPLIT_FIELDS.isdisjoint(changes):
            return False
        return inputs.matrix("A", changes["A"], self._variables_after(changes)).rows == len(self._row_order)

    def _with_two_sided(self, changes: dict[str, Data]) -> Problem:
        if (layout := layout_of(self)) is None:
            raise InvalidProblem(
                "l and u are for a problem from Problem.from_two_sided, whose rows were not since resized through "
                "G or b; the limits of this one are h_lower, h, b, lb and ub"
            )
        if not _SPLIT_FIELDS.isdisjoint(changes):
            mixed = min(_SPLIT_FIELDS.intersection(changes))
            raise InvalidProblem(f"{mixed} cannot be changed along with l or u, as both describe the same rows")
        rest = {key: value for key, value in changes.items() if key not in ("A", "l", "u")}
        rows = inputs.matrix("A", changes["A"], self._variables_after(changes)) if "A" in changes else None
        count = len(layout.order) if rows is None else rows.rows
        l, u = (self._two_sided_limit(key, changes, layout, count) for key in ("l", "u"))
        if count != len(layout.order):
            new_layout = Layout.by_limits(l, u)
        elif (limits := layout.split_limits(l, u)) is None:
            new_layout = layout.without_equalities()
        elif rows is None:
            problem = self.replace(**rest)
            vars(problem).update(limits)
            return problem
        else:
            new_layout = layout
        rest |= new_layout.split(layout.join_matrices(self._A, self._G) if rows is None else rows.to_scipy(), l, u)
        problem = self.replace(**rest) if new_layout is layout else self._rebuilt(rest, new_layout)
        if inputs.is_dense(changes["A"]) if "A" in changes else self._dense & {"A", "G"}:
            vars(problem)["_dense"] |= {"A", "G"}
        return problem

    def _two_sided_limit(self, key: str, changes: dict[str, Data], layout: Layout, count: int) -> Vector:
        if key in changes:
            return inputs.limits(key, changes[key], count, NO_LIMIT[key])
        limit = layout.join(self.b, self.h_lower if key == "l" else self.h)
        if len(limit) == count:
            return limit
        if count and not _is_absent(key, limit):
            raise _left_behind(key, len(limit), count)
        return np.full(count, NO_LIMIT[key])

    def _variables_after(self, changes: dict[str, Data]) -> int:
        return len(inputs.vector("q", changes["q"]) if "q" in changes else self.q)

    def _rebuilt(self, changes: dict[str, Data], layout: Layout | None = None) -> Problem:
        """Through the constructor, so that sizes may change. `layout` is that of new rows in OSQP's form."""
        arguments = {key: getattr(self, key) for key in DATA_FIELDS + _OTHER_FIELDS} | changes
        n = self._variables_after(changes)
        inequalities, equalities = (inputs.matrix(key, arguments[key], n).rows for key in ("G", "A"))
        if "P" in changes:
            arguments["P"] = inputs.symmetric_matrix("P", changes["P"], n, self._row_order is not None).to_scipy()
        elif not len(self._P.data):
            arguments["P"] = None
        else:
            inputs.matrix("P", self.P, n)  # a q of the wrong length is better blamed on P than on a bound
        for key, size in (("lb", n), ("ub", n), ("h", inequalities), ("h_lower", inequalities), ("b", equalities)):
            if key not in changes and len(kept := arguments[key]) != size:
                if size and not _is_absent(key, kept):
                    raise _left_behind(key, len(kept), size)
                arguments[key] = None
        has_same_rows = layout is None and (equalities, inequalities) == (len(self.b), len(self.h))
        stale_names = [] if has_same_rows else ["equality_names", "inequality_names"]
        stale_names += [] if n == len(self.q) else ["variable_names"]
        stale_names = [key for key in stale_names if key not in changes]
        arguments.update(dict.fromkeys(stale_names))
        problem = Problem(**arguments)
        order = self._row_order if has_same_rows else layout.order if layout else None
        vars(problem).update(_dense=self._dense_after(changes), _row_order=order)
        if stale_names:
            vars(problem).update({key: names for key, names in self._names_in(problem).items() if key in stale_names})
        return problem

    def _names_in(self, resized: Problem) -> dict[str, tuple[str, ...] | None]:
        """The names of what stayed. Nothing tells which variables were dropped, so then theirs are lost."""
        names = {}
        if self.variable_names and (added := len(resized.q) - len(self.q)) >= 0:
            names["variable_names"] = carried_names([*self.variable_names, *[None] * added], "x")
        if self.equality_names or self.inequality_names:
            old = [*(self.equality_names or [None] * len(self.b)), *(self.inequality_names or [None] * len(self.h))]
            old.append(None)  # where the origin of a new row points
            new = [old[origin] for origin in row_origins(constraints_of(self), constraints_of(resized))]
            names["equality_names"] = carried_names(new[: len(resized.b)], "A")
            names["inequality_names"] = carried_names(new[len(resized.b) :], "G")
        return names

    def _dense_after(self, changes: dict[str, Data]) -> frozenset[str]:
        return self._dense.difference(changes) | _dense_among(changes)

    def _with_same_shapes(self, changes: dict[str, Data]) -> Problem:
        n, fields = len(self.q), vars(self).copy()
        for key, value in changes.items():
            if key in NO_LIMIT:
                fields[key] = inputs.limits(key, value, len(fields[key]), NO_LIMIT[key])
            elif key == "P":
                fields["_P"] = inputs.symmetric_matrix(key, value, n, may_be_triangle=self._row_order is not None)
            elif key in ("G", "A"):
                fields["_" + key] = inputs.matrix(key, value, n)
            elif key == "q":
                fields[key] = inputs.vector(key, value, n)
            elif key == "b":
                fields[key] = _right_hand_side(value, len(self.b))
            elif key == "offset":
                fields[key] = inputs.number(key, value)
            elif key == "cones":
                fields[key] = joined(value, n)
            else:
                fields[key] = _quadratic_constraints(value, n)
        if not _MATRIX_FIELDS.isdisjoint(changes):
            if (fields["_A"].rows, fields["_G"].rows) != (len(self.b), len(self.h)):
                raise InvalidProblem("the number of rows has changed")
            fields["_dense"] = self._dense_after(changes)
        problem = object.__new__(Problem)
        object.__setattr__(problem, "__dict__", fields)
        return problem

    def __setstate__(self, state: dict[str, Any]) -> None:
        _restore_read_only(self, state)

    def __repr__(self) -> str:
        parts = [repr(self.name)] if self.name else []
        parts += [f"{len(self.q)} variables", f"{len(self.b)} equalities", f"{len(self.h)} inequalities"]
        if self.cones is not None:
            parts.append(f"{len(self.cones)} cones")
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
    return tuple.__new__(Matrices, (problem._P, problem._A, problem._G))  # its own constructor is interpreted


def layout_of(problem: Problem) -> Layout | None:
    """Where the rows of OSQP's form went, if the problem was given in it."""
    return None if problem._row_order is None else Layout(problem._row_order, len(problem.b))


def constraints_of(problem: Problem) -> Constraints:
    return Constraints(problem._A, problem.b, problem._G, problem.h_lower, problem.h, layout_of(problem))


def data_names(problem: Problem) -> str:
    two_sided = () if problem._row_order is None else ("l", "u")
    return ", ".join((*DATA_FIELDS, *two_sided, "cones", "quadratic_constraints"))


def answer_sizes(problem: Problem) -> tuple[int, ...]:
    """The lengths of x, y, z, z_box, z_quadratic and z_cone."""
    p, n = problem, len(problem.q)
    return n, len(p.b), len(p.h), n, len(p.quadratic_constraints), 0 if p.cones is None else len(p.cones.g)


def is_curved(problem: Problem) -> bool:
    """Whether it has constraints that are not linear."""
    return problem.cones is not None or bool(problem.quadratic_constraints)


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
    return frozenset([key for key in _MATRIX_FIELDS if inputs.is_dense(arguments.get(key))])


def _is_absent(key: str, limits: Vector) -> bool:
    return bool((limits == NO_LIMIT[key]).all()) if key in NO_LIMIT else not len(limits)


def _left_behind(key: str, entries: int, needed: int) -> InvalidProblem:
    return InvalidProblem(f"{key} has {entries} entries, but the resized problem needs {needed}; pass a new {key} too")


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
