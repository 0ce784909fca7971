"""The problem as the user states it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sparseqp import _inputs as inputs
from sparseqp._changes import changed
from sparseqp._errors import InvalidProblem
from sparseqp._fields import Fields, checked, dense_among, holding
from sparseqp._problem_labels import matched, still_fitting
from sparseqp._rows.cones import Cones
from sparseqp._rows.quadratic import (  # released pickles look for it in this module
    QuadraticConstraint,
    QuadraticConstraints,
)
from sparseqp._rows.two_sided import Layout
from sparseqp._types import Data, Sparse


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem(Fields):
    """Minimise ½ xᵀP x + qᵀx + offset subject to A x = b, h_lower ≤ G x ≤ h and lb ≤ x ≤ ub.

    `cones` adds cones, as one `Cones` or a list of them, and `quadratic_constraints` adds convex ones.

    A problem is immutable and holds its own copies of the data. `P=None` is a linear program.
    `negated=True` says that the data are minus an objective to be maximised, so that results report
    the objective with its own sign. Names are optional, and appear in messages and files.
    pandas arguments are matched by their labels, in the order of the first that has them.
    """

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
        given, labels = matched(locals())
        vars(self).update(checked(given), _labels=labels)

    @classmethod
    def from_two_sided(cls, P: Data, q: Data, A: Data, l: Data, u: Data, *, offset: float = 0.0) -> Problem:
        """From OSQP's form, l ≤ A x ≤ u. P may be one triangle.

        Rows with l = u become the equalities and all others the inequalities, each in their given order.
        `replace` and `Solver.update` then take P, A, l and u in this form, and results have `y_two_sided`.
        """
        given, labels = matched({"P": P, "q": q, "A": A, "l": l, "u": u})
        P, q, A, l, u = given.values()
        q = inputs.vector("q", q)
        hessian, rows = inputs.symmetric_matrix("P", P, len(q), may_be_triangle=True), inputs.matrix("A", A, len(q))
        l, u = inputs.limits("l", l, rows.rows, -math.inf), inputs.limits("u", u, rows.rows, math.inf)
        layout = Layout.by_limits(l, u)
        problem = cls(hessian.to_scipy(), q, **layout.split(rows.to_scipy(), l, u), offset=offset)
        vars(problem).update(_dense=dense_among({"P": P, "G": A, "A": A}), _row_order=layout.order, _labels=labels)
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
        changes, labels = matched(changes, self)
        fields = changed(self, changes)
        fields["_labels"] = labels and still_fitting(labels, fields)
        return holding(Problem, fields)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            inputs.unpickled(state), quadratic_constraints=QuadraticConstraints(state["quadratic_constraints"])
        )

    def __repr__(self) -> str:
        parts = [repr(self.name)] if self.name else []
        parts += [f"{len(self.q)} variables", f"{len(self.b)} equalities", f"{len(self.h)} inequalities"]
        if self.cones is not None:
            parts.append(f"{len(self.cones)} cones")
        if self.quadratic_constraints:
            parts.append(f"{len(self.quadratic_constraints)} quadratic constraints")
        parts.append(f"{len(self._P.data) + len(self._A.data) + len(self._G.data)} nonzeros")
        return f"Problem({', '.join(parts)})"


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InvalidProblem(
            f"expected a sparseqp.Problem, not {type(problem).__name__}; "
            "build one with Problem(P, q, ...) or read(path), or call solve_qp(P, q, ...)"
        )
