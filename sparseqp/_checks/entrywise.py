"""The optimality conditions, each row, column and complementary pair on its own scale.

A norm has one scale for all entries, so it is blind to whatever is small beside the largest part. Here an entry is
measured against its own terms. Those that stay as they are when the origin moves (the gradient and the multipliers)
count in full. Those that grow with the distance from the origin count only for a few digits above their rounding.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from sparseqp._base.vectors import add_scaled, dot, largest
from sparseqp._checks.entries import (
    add_products,
    farthest_limit,
    floors,
    narrow_margins,
    tabulate,
    worst_limits,
    worst_ratio,
)
from sparseqp._cones.protocol import Limited
from sparseqp._fields import cone_names, matrices_of
from sparseqp._prepare.units import Units
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.cones import ConicBlock, blocks_of
from sparseqp._rows.quadratic import hessian_of
from sparseqp._types import EPSILON, Csc, Vector

# A term that moves with the origin is held to eps_rel to this power: 13 digits by default, and 5 at 1e-3.
ORIGIN_POWER = 1.625
# Nothing is held to less than the rounding error of a sum of a few dozen terms.
ROUNDING = 32 * EPSILON
# `optimal` promises this multiple of the tolerances that the run aims at.
ALLOWANCE = 100.0
# The aim holds an entry whose own data are small to this multiple of the tolerance, relative to its terms.
SMALL_PART = 100.0

FaultKind: TypeAlias = Literal["violation", "dual residual", "complementarity"]


class Group(NamedTuple):
    """Constraints of one kind, as limits."""

    subject: str
    numbers: Sequence[int]  # of the constraints; the limits go through them in one or more rounds
    names: tuple[str, ...] | None
    limited: Limited
    # From the columns' tolerances: for each limit, the multiplier that is within those of all columns that it touches.
    margins: Callable[[Vector], Vector]


class Fault(NamedTuple):
    """The entry that is furthest outside its tolerance."""

    excess: float
    kind: FaultKind
    subject: str = "variable"
    number: int = 0
    name: str = ""

    def words(self) -> str:
        label = f"{self.subject} {self.number}" + (f" ({self.name!r})" if self.name else "")
        return f"the {self.kind} of {label} is {self.excess:.3g} times its own tolerance"


NO_FAULT = Fault(0.0, "violation")


class Entries:
    """The residuals of a finite answer, entry by entry, beside their terms. `eps_rel` is positive."""

    def __init__(self, problem: Problem, answer: Answer, eps_abs: float, eps_rel: float) -> None:
        p, x, matrices = problem, answer.x, matrices_of(problem)
        self._q, self._eps, self._share = p.q, max(eps_abs, eps_rel), max(eps_rel**ORIGIN_POWER, ROUNDING)
        self._relative = max(eps_rel, ROUNDING)
        values, terms, self._residual, self._fixed, self._moving, gradient = tabulate(matrices, p.q, answer)
        m = len(p.b)
        bounds, equalities = Limited(x, x, p.lb, p.ub, answer.z_box), Limited(values[:m], terms[:m], p.b, p.b, answer.y)
        inequalities = Limited(values[m:], terms[m:], p.h_lower, p.h, answer.z)
        self._groups = [
            Group("variable", range(len(x)), p.variable_names, bounds, lambda of_columns: of_columns),
            Group("equality", range(m), p.equality_names, equalities, lambda _: p.b),  # its margins are never read
            Group("inequality", range(len(p.h)), p.inequality_names, inequalities, partial(_margins, matrices.G)),
        ]
        if p.quadratic_constraints:
            self._groups.append(self._quadratic_group(p, answer))
        self._groups += [self._conic_group(block, cone_names(p), answer) for block in blocks_of(p.cones)]
        # Dependent rows admit multipliers of any size that cancel, so those count in full only up to the gradient.
        self._moving += self._fixed
        np.minimum(self._fixed, gradient, out=self._fixed)

    def _quadratic_group(self, problem: Problem, answer: Answer) -> Group:
        """Also adds their part to the dual residual and its terms."""
        x, (values, terms, upper), normals = answer.x, np.empty((3, len(answer.z_quadratic))), []
        for k, (constraint, z) in enumerate(zip(problem.quadratic_constraints, answer.z_quadratic, strict=True)):
            normal, sizes = constraint.q.copy(), np.abs(constraint.q)
            add_products(hessian_of(constraint), x, x, np.zeros(len(x)), normal, np.zeros(len(x)), sizes)
            values[k], terms[k], upper[k] = dot(x, normal + constraint.q) / 2, dot(np.abs(x), sizes), constraint.upper
            self._residual += z * normal
            self._fixed += np.abs(z * normal)
            self._moving += abs(z) * sizes
            normals.append(normal)

        def margins(of_columns: Vector) -> Vector:
            return np.array([1 / (largest(normal / of_columns) or EPSILON) for normal in normals])

        limited = Limited(values, terms, np.full(len(upper), -inf), upper, answer.z_quadratic)
        return Group("quadratic constraint", range(len(upper)), None, limited, margins)

    def _conic_group(self, block: ConicBlock, names: tuple[str, ...] | None, answer: Answer) -> Group:
        """Likewise. A multiplier outside its cone is moved in, and so shows in the dual residual."""
        (cone, F, g, rows, numbers), s, terms = block, block.g.copy(), np.abs(block.g)
        z = cone.into_dual(answer.z_cone[rows])
        add_products(F, answer.x, -z, s, self._residual, terms, self._fixed)
        limited = cone.conditions(s, terms, g, z, self._share)

        def margins(of_columns: Vector) -> Vector:
            return np.resize(np.minimum.reduceat(_margins(F, of_columns), cone.layout.heads), len(limited.values))

        return Group("cone", numbers, names, limited, margins)

    def against_promise(self) -> Fault:
        fault = self._worst(self._eps, self._eps, np.full(len(self._q), self._eps))
        return fault._replace(excess=fault.excess / ALLOWANCE)

    def against_aim(self, units: Units) -> Fault:
        """The absolute tolerance shrinks where the problem, or a part of it, is stated in small units.

        `units` are the sizes to go by where x or the multipliers all vanish.
        """
        size, distance = units.primal, 0.0
        for group in self._groups:
            values, terms, lower, upper, _ = group.limited
            size, distance = max(size, largest(terms)), max(distance, farthest_limit(values, lower, upper))
        dual_size = max(largest(self._moving), units.dual)
        most = self._highest_floor(largest(self._fixed), dual_size)
        of_columns = floors(self._moving, self._q, SMALL_PART * self._eps, ROUNDING * dual_size, most)
        return self._worst(ROUNDING * size, self._highest_floor(distance, size), of_columns)

    def _highest_floor(self, detail: float, size: float) -> float:
        """That of an entry with no data of its own. Any other is held to its terms."""
        return min(max(SMALL_PART * self._eps * detail, self._share * size), self._eps)

    def _worst(self, least: float, most: float, of_columns: Vector) -> Fault:
        """From the range of the limits' floors, and the absolute tolerances of the columns, which are overwritten."""
        add_scaled(of_columns, self._relative, self._fixed)
        rules, variables = (self._share, min(self._eps, 1.0), SMALL_PART * self._eps, least, most), self._groups[0]
        violation, pair = (0.0, 0, variables), (0.0, 0, variables)
        for group in self._groups:
            values, terms, lower, upper, multipliers = group.limited
            found = worst_limits(values, multipliers, lower, upper, terms, group.margins(of_columns), *rules)
            if found[0] > violation[0]:
                violation = (found[0], found[1], group)
            if found[2] > pair[0]:
                pair = (found[2], found[3], group)
        add_scaled(of_columns, self._share, self._moving)
        stationarity = (*worst_ratio(self._residual, of_columns), variables)
        if violation[0] >= max(stationarity[0], pair[0]):
            return _fault("violation", *violation)
        return (
            _fault("dual residual", *stationarity) if stationarity[0] >= pair[0] else _fault("complementarity", *pair)
        )


def _margins(matrix: Csc, of_columns: Vector) -> Vector:
    narrow_margins(matrix, of_columns, margins := np.full(matrix.rows, inf))
    return margins


def _fault(kind: FaultKind, excess: float, index: int, group: Group) -> Fault:
    if not excess:
        return NO_FAULT
    number = group.numbers[index % len(group.numbers)]
    return Fault(excess, kind, group.subject, number, group.names[number] if group.names else "")


def worst_entry(problem: Problem, answer: Answer, eps_abs: float, eps_rel: float) -> Fault:
    """By what `optimal` promises. With `eps_rel=0` there are no scales, and the norms say all."""
    return Entries(problem, answer, eps_abs, eps_rel).against_promise() if eps_rel else NO_FAULT
