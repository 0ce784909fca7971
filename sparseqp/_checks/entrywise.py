"""The optimality conditions, each row, column and complementary pair on its own scale.

A norm has one scale for all entries, so it is blind to whatever is small beside the largest part. Here an entry is
measured against its own terms. Those that stay as they are when the origin moves (the gradient and the multipliers)
count in full. Those that grow with the distance from the origin count only for a few digits above their rounding.
"""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from sparseqp._checks.cones import cone_margins, cone_nodes
from sparseqp._kernels.entries import add_products, narrow_margins, worst_limits, worst_ratio
from sparseqp._kernels.vectors import dot, largest
from sparseqp._prepare.units import Units
from sparseqp._problem import Problem, hessian_of, matrices_of
from sparseqp._result import Answer
from sparseqp._types import EPSILON, Mask, Vector

# A term that moves with the origin is held to eps_rel to this power: 13 digits by default, and 5 at 1e-3.
ORIGIN_POWER = 1.625
# Nothing is held to less than the rounding error of a sum of a few dozen terms.
ROUNDING = 32 * EPSILON
# `optimal` promises this multiple of the tolerances that the run aims at.
ALLOWANCE = 100.0
# The aim holds an entry whose own data are small to this multiple of the tolerance, relative to its terms.
SMALL_PART = 100.0


class Fault(NamedTuple):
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

    def __init__(self, problem: Problem, answer: Answer, eps_abs: float, eps_rel: float) -> None:
        p, (x, y, z, z_box, z_quadratic, z_cone), (P, A, self._G) = problem, answer, matrices_of(problem)
        n, first, last = len(x), len(x) + len(y), len(x) + len(y) + len(z)
        self._q, self._inequalities, curved = p.q, slice(first, last), p.quadratic_constraints
        self._eps, self._share = max(eps_abs, eps_rel), max(eps_rel**ORIGIN_POWER, ROUNDING)
        self._w = np.concatenate([z_box, y, z, z_quadratic])
        self._lower = np.concatenate([p.lb, p.b, p.h_lower, [-math.inf] * len(curved)])
        self._upper = np.concatenate([p.ub, p.b, p.h, [constraint.upper for constraint in curved]])

        values, terms = np.zeros(len(self._w)), np.zeros(len(self._w))
        values[:n], terms[:n] = x, np.abs(x)
        gradient, moving = p.q.copy(), np.zeros(n)
        add_products(P, x, x, np.zeros(n), gradient, np.zeros(n), moving)
        residual, fixed = gradient + z_box, np.abs(gradient) + np.abs(z_box)
        add_products(A, x, y, values[n:first], residual, terms[n:first], fixed)
        add_products(self._G, x, z, values[first:last], residual, terms[first:last], fixed)
        self._normals = []
        for node, (constraint, multiplier) in enumerate(zip(curved, z_quadratic.tolist(), strict=True), last):
            normal, sizes = constraint.q.copy(), np.abs(constraint.q)
            add_products(hessian_of(constraint), x, x, np.zeros(n), normal, np.zeros(n), sizes)
            values[node], terms[node] = dot(x, normal + constraint.q) / 2, dot(terms[:n], sizes)
            residual += multiplier * normal
            fixed += np.abs(multiplier * normal)
            moving += abs(multiplier) * sizes
            self._normals.append(normal)
        self._cones = p.cones
        if p.cones is not None:
            nodes = cone_nodes(p.cones, x, z_cone, self._share, residual, fixed)
            values, terms = np.append(values, nodes.values), np.append(terms, nodes.terms)
            self._w, self._upper = np.append(self._w, nodes.multipliers), np.append(self._upper, nodes.upper)
            self._lower = np.append(self._lower, np.full(len(nodes.upper), -math.inf))
        # Dependent rows admit multipliers of any size that cancel, so those count in full only up to the gradient.
        moving += fixed
        np.minimum(fixed, largest(gradient), out=fixed)
        self._values, self._terms, self._residual, self._fixed, self._moving = values, terms, residual, fixed, moving
        self._relative = max(eps_rel, ROUNDING) * fixed

    def against_promise(self) -> Fault:
        fault = self._worst(np.full(len(self._w), self._eps), self._eps)
        return fault._replace(excess=fault.excess / ALLOWANCE)

    def against_aim(self, units: Units) -> Fault:
        """The absolute tolerance shrinks where the problem, or a part of it, is stated in small units.

        `units` are the sizes to go by where x or the multipliers all vanish.
        """
        limit = np.where(self._upper < math.inf, self._upper, self._lower)
        distances = np.abs(limit - self._values)
        primal_detail = largest(distances[distances < math.inf])
        has_limit = (limit != 0) & (distances < math.inf)
        of_nodes = self._floors(
            primal_detail, self._terms + np.abs(limit), max(largest(self._terms), units.primal), has_limit
        )
        of_columns = self._floors(
            largest(self._fixed), self._moving, max(largest(self._moving), units.dual), self._q != 0
        )
        return self._worst(of_nodes, of_columns)

    def _floors(self, detail: float, terms: Vector, size: float, has_data: Mask) -> Vector:
        most = min(max(SMALL_PART * self._eps * detail, self._share * size), self._eps)
        own = np.maximum(SMALL_PART * self._eps * terms, ROUNDING * size)
        return np.where(has_data, np.minimum(own, most), most)

    def _worst(self, node_floors: Vector, column_floors: Vector | float) -> Fault:
        of_columns, margins = column_floors + self._relative, np.full(len(self._w), math.inf)
        margins[: len(of_columns)] = of_columns
        narrow_margins(self._G, of_columns, margins[self._inequalities])
        first, last = self._inequalities.stop, self._inequalities.stop + len(self._normals)
        margins[first:last] = [1 / (largest(normal / of_columns) or EPSILON) for normal in self._normals]
        if self._cones is not None:
            margins[last:] = cone_margins(self._cones, of_columns)
        limits, rounding = (self._lower, self._upper), self._share * self._terms
        violation, pair = worst_limits(
            self._values, self._w, *limits, node_floors, rounding, margins, min(self._eps, 1)
        )
        stationarity = worst_ratio(self._residual, of_columns + self._share * self._moving)
        return max(
            Fault(violation[0], "violation", violation[1]),
            Fault(stationarity[0], "stationarity", stationarity[1]),
            Fault(pair[0], "complementarity", pair[1]),
        )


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
