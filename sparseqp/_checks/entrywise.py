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

from sparseqp._base.elements import (
    cap,
    filled,
    part,
)
from sparseqp._base.vectors import add_scaled, dot, largest
from sparseqp._checks.cones import Nodes, cone_margins, cone_nodes
from sparseqp._checks.entries import (
    add_products,
    farthest_limit,
    floors,
    narrow_margins,
    tabulate,
    worst_limits,
    worst_ratio,
)
from sparseqp._fields import matrices_of
from sparseqp._prepare.units import Units
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.quadratic import hessian_of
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


@dataclass
class Limited:
    """Nodes of one kind: their values, with the terms of those, their limits and their multipliers."""

    values: Vector
    terms: Vector
    lower: Vector
    upper: Vector
    multipliers: Vector


class Entries:
    """The residuals of a finite answer, entry by entry, beside their terms. `eps_rel` is positive."""

    _eps: float
    _share: float
    _relative: float

    def __init__(self, problem: Problem, answer: Answer, eps_abs: float, eps_rel: float) -> None:
        p, x, matrices = problem, answer.x, matrices_of(problem)
        self._q, self._G, self._cones = p.q, matrices.G, p.cones
        self._eps, self._share = max(eps_abs, eps_rel), max(eps_rel**ORIGIN_POWER, ROUNDING)
        self._relative = max(eps_rel, ROUNDING)
        values, terms, self._residual, self._fixed, self._moving, gradient = tabulate(matrices, p.q, answer)
        first, end = len(p.b), len(values)
        self._normals: list[Vector] = []
        self._kinds = [
            Limited(x, x, p.lb, p.ub, answer.z_box),
            Limited(part(values, 0, first), part(terms, 0, first), p.b, p.b, answer.y),
            Limited(part(values, first, end), part(terms, first, end), p.h_lower, p.h, answer.z),
        ]
        if p.quadratic_constraints:
            self._kinds.append(_limited(self._quadratic_nodes(p, answer)))
        if p.cones is not None:
            self._kinds.append(
                _limited(cone_nodes(p.cones, x, answer.z_cone, self._share, self._residual, self._fixed))
            )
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

    def against_promise(self) -> Fault:
        fault = self._worst(self._eps, self._eps, filled(len(self._q), self._eps))
        return Fault(fault.excess / ALLOWANCE, fault.kind, fault.node)

    def against_aim(self, units: Units) -> Fault:
        """The absolute tolerance shrinks where the problem, or a part of it, is stated in small units.

        `units` are the sizes to go by where x or the multipliers all vanish.
        """
        size, distance = units.primal, 0.0
        for nodes in self._kinds:
            size = max(size, largest(nodes.terms))
            distance = max(distance, farthest_limit(nodes.values, nodes.lower, nodes.upper))
        dual_size = max(largest(self._moving), units.dual)
        most = self._highest_floor(largest(self._fixed), dual_size)
        of_columns = floors(self._moving, self._q, SMALL_PART * self._eps, ROUNDING * dual_size, most)
        return self._worst(ROUNDING * size, self._highest_floor(distance, size), of_columns)

    def _highest_floor(self, detail: float, size: float) -> float:
        """That of an entry with no data of its own. Any other is held to its terms."""
        return min(max(SMALL_PART * self._eps * detail, self._share * size), self._eps)

    def _margins(self, of_columns: Vector) -> list[Vector]:
        """For each kind of node, the multipliers that are within the tolerance of every column they touch."""
        narrow_margins(self._G, of_columns, of_rows := filled(self._G.rows, inf))
        margins = [of_columns, self._kinds[1].terms, of_rows]  # those of the equalities are never read
        if self._normals:
            margins.append(np.array([1 / (largest(normal / of_columns) or EPSILON) for normal in self._normals]))
        if self._cones is not None:
            margins.append(cone_margins(self._cones, of_columns))
        return margins

    def _worst(self, least: float, most: float, of_columns: Vector) -> Fault:
        """From the range of the nodes' floors, and the absolute tolerances of the columns, which are overwritten."""
        add_scaled(of_columns, self._relative, self._fixed)
        margins, first, eps, small = self._margins(of_columns), 0, min(self._eps, 1.0), SMALL_PART * self._eps
        violation, violated, pair, unpaired = 0.0, 0, 0.0, 0
        for k, nodes in enumerate(self._kinds):
            found = worst_limits(
                nodes.values,
                nodes.multipliers,
                nodes.lower,
                nodes.upper,
                nodes.terms,
                margins[k],
                self._share,
                eps,
                small,
                least,
                most,
            )
            if found[0] > violation:
                violation, violated = found[0], first + found[1]
            if found[2] > pair:
                pair, unpaired = found[2], first + found[3]
            first += len(nodes.values)
        add_scaled(of_columns, self._share, self._moving)
        stationarity, column = worst_ratio(self._residual, of_columns)
        if violation >= max(stationarity, pair):
            return Fault(violation, "violation", violated)
        if stationarity >= pair:
            return Fault(stationarity, "stationarity", column)
        return Fault(pair, "complementarity", unpaired)


def _limited(nodes: Nodes) -> Limited:
    return Limited(nodes.values, nodes.terms, filled(len(nodes.upper), -inf), nodes.upper, nodes.multipliers)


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
