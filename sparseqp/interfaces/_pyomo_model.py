"""From a Pyomo model to the data of a problem."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from pyomo.common.collections import ComponentMap
from pyomo.core import Block, Constraint, Objective, Param, Suffix, Var, maximize, value
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn

from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem
from sparseqp._rows.quadratic import QuadraticConstraint
from sparseqp._types import Sparse, Vector

# Pyomo's terms of a constraint, and its limits less their constant.
Row: TypeAlias = tuple[Any, float, float]


class Reading:
    """The model as it stands now. Fixed variables are constants, and those in no expression are left out.

    A coefficient that holds a mutable parameter is stored even when it is 0, so that its next value fits the analysis.
    """

    def __init__(self, model: Any) -> None:
        _require_algebraic(model)
        self.columns: Any = ComponentMap()  # of each variable
        self.fixed = [variable for variable in model.component_data_objects(Var) if variable.fixed]
        self.has_parameters = any(parameter.mutable for parameter in model.component_objects(Param))
        self.equalities: list[Any] = []
        self.inequalities: list[Any] = []
        self.quadratics: list[Any] = []
        self.quadratic_signs: list[float] = []  # −1 for a lower limit, as each is stored as an upper one

        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            names = ", ".join(repr(objective.name) for objective in objectives)
            raise InvalidProblem(f"the model has several active objectives, {names}; deactivate all but one")
        self.maximises = bool(objectives) and objectives[0].sense == maximize
        cost = self._terms(objectives[0].expr, objectives[0]) if objectives else generate_standard_repn(0.0)
        equalities: list[Row] = []
        inequalities: list[Row] = []
        quadratics: list[Row] = []
        for constraint in model.component_data_objects(Constraint, active=True):
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = self._terms(body, constraint)
            constant = value(terms.constant)
            row = terms, _or(lower, -math.inf) - constant, _or(upper, math.inf) - constant
            if terms.quadratic_vars:
                self.quadratics.append(constraint)
                quadratics.append(row)
            else:
                (self.equalities if constraint.equality else self.inequalities).append(constraint)
                (equalities if constraint.equality else inequalities).append(row)
        if not self.columns:
            raise InvalidProblem("the model has no variable that is in use and not fixed")

        sign, bounds = -1.0 if self.maximises else 1.0, [variable.bounds for variable in self.columns]
        self.data: dict[str, Any] = {
            "P": sign * self._hessian(cost),
            "q": sign * self._gradient(cost),
            "offset": sign * value(cost.constant),
            "A": self._matrix([terms for terms, _, _ in equalities]),
            "b": np.array([upper for _, _, upper in equalities], float),
            "G": self._matrix([terms for terms, _, _ in inequalities]),
            "h_lower": np.array([lower for _, lower, _ in inequalities], float),
            "h": np.array([upper for _, _, upper in inequalities], float),
            "lb": np.array([_or(lower, -math.inf) for lower, _ in bounds], float),
            "ub": np.array([_or(upper, math.inf) for _, upper in bounds], float),
        }
        if quadratics:
            pairs = zip(self.quadratics, quadratics, strict=True)
            self.data["quadratic_constraints"] = [self._quadratic(constraint, *row) for constraint, row in pairs]

    def problem(self) -> Problem:
        return Problem(
            **self.data,
            negated=self.maximises,
            variable_names=[variable.name for variable in self.columns],
            equality_names=[constraint.name for constraint in self.equalities],
            inequality_names=[constraint.name for constraint in self.inequalities],
        )

    def has_layout_of(self, other: Reading) -> bool:
        """Whether the two have the same sense, and the same components in the same places."""
        mine, theirs = (
            [list(map(id, part)) for part in (it.columns, it.equalities, it.inequalities, it.quadratics)]
            for it in (self, other)
        )
        return self.maximises == other.maximises and mine == theirs

    def _terms(self, expression: Any, owner: Any) -> Any:
        terms = generate_standard_repn(expression, compute_values=False)
        if terms.nonlinear_expr is not None:
            terms = generate_standard_repn(expression)  # a parameter may be an exponent
        if terms.nonlinear_expr is not None:
            raise InvalidProblem(f"{owner.name!r} is neither linear nor quadratic")
        for variable in (*terms.linear_vars, *(factor for pair in terms.quadratic_vars for factor in pair)):
            if variable not in self.columns:
                if not variable.is_continuous():
                    raise InvalidProblem(
                        f"sparseqp solves continuous problems, and {variable.name!r} is an integer variable; fix it, "
                        "or relax all with TransformationFactory('core.relax_integer_vars').apply_to(model)"
                    )
                self.columns[variable] = len(self.columns)
        return terms

    def _matrix(self, rows: list[Any]) -> Sparse:
        values = np.array([value(coefficient) for terms in rows for coefficient in terms.linear_coefs], float)
        columns = np.array([self.columns[variable] for terms in rows for variable in terms.linear_vars], int)
        starts = np.cumsum([0, *(len(terms.linear_vars) for terms in rows)])
        return sp.csc_array(sp.csr_array((values, columns, starts), shape=(len(rows), len(self.columns))))

    def _gradient(self, terms: Any) -> Vector:
        gradient = np.zeros(len(self.columns))
        gradient[[self.columns[variable] for variable in terms.linear_vars]] = list(map(value, terms.linear_coefs))
        return gradient

    def _hessian(self, terms: Any) -> Sparse:
        """c xᵢxⱼ adds c at (i, j) and at (j, i)."""
        values = np.array(list(map(value, terms.quadratic_coefs)), float)
        i, j = (np.array([self.columns[pair[side]] for pair in terms.quadratic_vars], int) for side in (0, 1))
        return sp.csc_array((np.r_[values, values], (np.r_[i, j], np.r_[j, i])), shape=(len(self.columns),) * 2)

    def _quadratic(self, constraint: Any, terms: Any, lower: float, upper: float) -> QuadraticConstraint:
        if math.isfinite(lower) == math.isfinite(upper):
            raise InvalidProblem(
                f"the quadratic constraint {constraint.name!r} must have exactly one finite limit, to be convex"
            )
        sign, limit = (1.0, upper) if math.isfinite(upper) else (-1.0, -lower)
        self.quadratic_signs.append(sign)
        return QuadraticConstraint(
            sign * self._hessian(terms), sign * self._gradient(terms), limit, name=constraint.name
        )


def _require_algebraic(model: Any) -> None:
    """Anything else that is active, such as an SOS or a disjunction, would be dropped in silence."""
    if not model.is_constructed():
        raise InvalidProblem("the model is abstract; solve the result of model.create_instance()")
    for kind in model.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
        if issubclass(kind, ActiveComponent):
            for component in model.component_data_objects(kind, active=True):
                raise InvalidProblem(
                    f"sparseqp cannot solve a model with a {kind.__name__}, such as {component.name!r}"
                )


def _or(limit: float | None, absent: float) -> float:
    return absent if limit is None else limit
