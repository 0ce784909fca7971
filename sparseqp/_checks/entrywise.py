"""The optimality conditions, each row, column and complementary pair on its own scale.

A norm has one scale for all entries, so it is blind to whatever is small beside the largest part. Here an entry is
measured against its own terms. Those that stay as they are when the origin moves (the gradient and the multipliers)
count in full. Those that grow with the distance from the origin count only for a few digits above their rounding.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np

from sparseqp._checks.cones import Nodes, cone_margins, cone_nodes
from sparseqp._kernels.elements import (
    cap,
    filled,
    joined,
    part,
)
from sparseqp._kernels.entries import (
    add_products,
    floors,
    narrow_margins,
    stated_limits,
    tabulate,
    worst_limits,
    worst_ratio,
)
from sparseqp._kernels.vectors import add_scaled, dot, largest
from sparseqp._prepare.units import Units
from sparseqp._problem import Problem, hessian_of, matrices_of
from sparseqp._result import Answer
from sparseqp._types import EPSILON, Vector

# A term that moves with the origin is held to eps_rel to this power: 13 digits by default, and 5 at 1e-3.
ORIGIN_POWER = 1.625
# Nothing is held to less than the rounding error of a sum of a few dozen terms.
ROUNDING = 32 * EPSILON
# `optimal` promises this multiple of the tolerances that the run aims at.
ALLOWANCE = 100.0
# The aim holds an entry whose own data are small to this multiple of the tolerance, relative to its terms.
SMALL_PART = 100.0


@dataclass
class Fault:
    """The entry that is furthest outside its tolerance."""

    excess: float
    kind: Literal["violation", "stationarity", "complementarity"]
    node: int  # counts variables, equalities, inequalities, quadratic constraints, and then the cones twice

    def words(self, problem: Problem) -> str:
        subject = {
            "violation": "the violation of",
            "stationarity": "the dual residual of",
            "complementarity": "the complementarity of",
        }[self.kind]
        return f"{subject} {_label(problem, self.node)} is {self.excess:.3g} times its own tolerance"


NO_FAULT = Fault(0.0, "violation", 0)


class Entries:
    """The residuals of a finite answer, entry by entry, beside their terms. `eps_rel` is positive."""

    _eps: float
    _share: float
    _relative: float
    _first_inequality: int
    _first_curved: int

    def __init__(self, problem: Problem, answer: Answer, eps_abs: float, eps_rel: float) -> None:
        p, x, y, z, z_box, matrices = problem, answer.x, answer.y, answer.z, answer.z_box, matrices_of(problem)
        self._q, self._G, self._cones = p.q, matrices.G, p.cones
        self._normals: list[Vector] = []
        self._first_inequality, self._first_curved = len(x) + len(y), len(x) + len(y) + len(z)
        self._eps, self._share = max(eps_abs, eps_rel), max(eps_rel**ORIGIN_POWER, ROUNDING)
        self._relative = max(eps_rel, ROUNDING)
        self._w, self._lower, self._upper = joined(z_box, y, z), joined(p.lb, p.b, p.h_lower), joined(p.ub, p.b, p.h)
        self._values, self._terms, self._residual, self._fixed, self._moving, gradient = tabulate(matrices, p.q, answer)
        if p.quadratic_constraints:
            self._append(self._quadratic_nodes(p, answer))
        if p.cones is not None:
            self._append(cone_nodes(p.cones, x, answer.z_cone, self._share, self._residual, self._fixed))
        # Dependent rows admit multipliers of any size that cancel, so those count in full only up to the gradient.
        add_scaled(self._moving, 1.0, self._fixed)
        cap(self._fixed, gradient)

    def _quadratic_nodes(self, problem: Problem, answer: Answer) -> Nodes:
        """Also adds their part to the dual residual and its terms."""
        x, (values, terms, upper) = answer.x, np.empty((3, len(answer.z_quadratic)))
        for k, (constraint, z) in enumerate(
            zip(problem.quadratic_constraints, answer.z_quadratic.tolist(), strict=True)
        ):
            normal, sizes = constraint.q.copy(), np.abs(constraint.q)
            add_products(hessian_of(constraint), x, x, np.zeros(len(x)), normal, np.zeros(len(x)), sizes)
            values[k], terms[k], upper[k] = dot(x, normal + constraint.q) / 2, dot(np.abs(x), sizes), constraint.upper
            self._residual += z * normal
            self._fixed += np.abs(z * normal)
            self._moving += abs(z) * sizes
            self._normals.append(normal)
        return Nodes(values, terms, upper, answer.z_quadratic)

    def _append(self, nodes: Nodes) -> None:
        self._values, self._terms = joined(self._values, nodes.values), joined(self._terms, nodes.terms)
        self._w, self._upper = joined(self._w, nodes.multipliers), joined(self._upper, nodes.upper)
        self._lower = joined(self._lower, filled(len(nodes.upper), -inf))

    def against_promise(self) -> Fault:
        fault = self._worst(filled(len(self._w), self._eps), filled(len(self._q), self._eps))
        return Fault(fault.excess / ALLOWANCE, fault.kind, fault.node)

    def against_aim(self, units: Units) -> Fault:
        """The absolute tolerance shrinks where the problem, or a part of it, is stated in small units.

        `units` are the sizes to go by where x or the multipliers all vanish.
        """
        limits, distance = stated_limits(self._values, self._lower, self._upper)
        of_nodes = self._floors(distance, self._terms, units.primal, limits, 1.0)
        return self._worst(of_nodes, self._floors(largest(self._fixed), self._moving, units.dual, self._q, 0.0))

    def _floors(self, detail: float, terms: Vector, unit: float, data: Vector, weight: float) -> Vector:
        """An entry with data of its own is held to its terms, to which those data add with this weight."""
        size = max(largest(terms), unit)
        most = min(max(SMALL_PART * self._eps * detail, self._share * size), self._eps)
        return floors(terms, data, weight, SMALL_PART * self._eps, ROUNDING * size, most)

    def _worst(self, of_nodes: Vector, of_columns: Vector) -> Fault:
        """From the absolute tolerances, of which those of the columns are overwritten."""
        add_scaled(of_columns, self._relative, self._fixed)
        margins, first = joined(of_columns, filled(len(self._w) - len(of_columns), inf)), self._first_curved
        narrow_margins(self._G, of_columns, part(margins, self._first_inequality, first))
        for node, normal in enumerate(self._normals, first):
            margins[node] = 1 / (largest(normal / of_columns) or EPSILON)
        if self._cones is not None:
            margins[first + len(self._normals) :] = cone_margins(self._cones, of_columns)
        violation, pair = worst_limits(
            self._values,
            self._w,
            self._lower,
            self._upper,
            of_nodes,
            self._terms,
            self._share,
            margins,
            min(self._eps, 1),
        )
        add_scaled(of_columns, self._share, self._moving)
        stationarity = worst_ratio(self._residual, of_columns)
        if violation[0] >= max(stationarity[0], pair[0]):
            return Fault(violation[0], "violation", violation[1])
        if stationarity[0] >= pair[0]:
            return Fault(stationarity[0], "stationarity", stationarity[1])
        return Fault(pair[0], "complementarity", pair[1])


def worst_entry(problem: Problem, answer: Answer, eps_abs: float, eps_rel: float) -> Fault:
    """By what `optimal` promises. With `eps_rel=0` there are no scales, and the norms say all."""
    return Entries(problem, answer, eps_abs, eps_rel).against_promise() if eps_rel else NO_FAULT


def _label(problem: Problem, node: int) -> str:
    for kind, count, names in (
        ("variable", len(problem.q), problem.variable_names),
        ("equality", len(problem.b), problem.equality_names),
        ("inequality", len(problem.h), problem.inequality_names),
        ("quadratic constraint", len(problem.quadratic_constraints), None),
    ):
        if node < count:
            return f"{kind} {node}" + (f" ({names[node]!r})" if names else "")
        node -= count
    assert problem.cones is not None
    node, names = node % len(problem.cones), problem.cones.names
    return f"cone {node}" + (f" ({names[node]!r})" if names and names[node] else "")
