"""The optimality conditions, each row, column and complementary pair on its own scale.

A norm has one scale for all entries, so it is blind to whatever is small beside the largest part. Here an entry is
measured against its own terms. Those that stay as they are when the origin moves (the gradient and the multipliers)
count in full. Those that grow with the distance from the origin count only for a few digits above their rounding.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from sparseqp._base.vectors import add_scaled, largest
from sparseqp._checks.entries import (
    add_products,
    extent,
    floors,
    row_margins,
    tabulate,
    worst_limits,
    worst_ratio,
)
from sparseqp._cones.protocol import Limited
from sparseqp._fields import cone_names, matrices_of, quadrics_of
from sparseqp._prepare.units import Units
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.cones import ConicBlock, blocks_of
from sparseqp._types import EPSILON, Vector

# A term that moves with the origin is held to eps_rel to this power: 13 digits by default, and 5 at 1e-3.
ORIGIN_POWER = 1.625
# Nothing is held to less than the rounding error of a sum of a few dozen terms.
ROUNDING = 32 * EPSILON
# `optimal` promises this multiple of the tolerances that the run aims at.
ALLOWANCE = 100.0
# The aim holds an entry whose own data are small to this multiple of the tolerance, relative to its terms.
SMALL_PART = 100.0

FaultKind: TypeAlias = Literal["violation", "dual residual", "complementarity"]


class Curved(NamedTuple):
    """What goes with a group of limits that stand for curved constraints."""

    subject: str
    numbers: Sequence[int]  # of the constraints; the limits go through them in one or more rounds
    names: tuple[str, ...] | None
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
    """The residuals of a finite answer, entry by entry, beside their terms. `eps_rel` is positive.

    Constraints are held as groups of limits: the bounds, the equalities, the inequalities, and then the curved ones.
    """

    def __init__(self, problem: Problem, answer: Answer, eps_abs: float, eps_rel: float) -> None:
        self._problem, self._eps, self._relative = problem, max(eps_abs, eps_rel), max(eps_rel, ROUNDING)
        self._share, p, x, matrices = max(eps_rel**ORIGIN_POWER, ROUNDING), problem, answer.x, matrices_of(problem)
        Ax, A_terms, Gx, G_terms, self._residual, self._fixed, self._moving, gradient = tabulate(matrices, p.q, answer)
        self._G, self._groups = (
            matrices.G,
            [
                Limited(x, x, p.lb, p.ub, answer.z_box),
                Limited(Ax, A_terms, p.b, p.b, answer.y),
                Limited(Gx, G_terms, p.h_lower, p.h, answer.z),
            ],
        )
        self._curved: list[Curved] = []
        if p.quadratic_constraints:
            self._add_quadratic_constraints(answer)
        for block in blocks_of(p.cones):
            self._add_cones(block, answer)
        # Dependent rows admit multipliers of any size that cancel, so those count in full only up to the gradient.
        self._moving += self._fixed
        np.minimum(self._fixed, gradient, out=self._fixed)

    def _add_quadratic_constraints(self, answer: Answer) -> None:
        """With their part of the dual residual and its terms."""
        quadrics = quadrics_of(self._problem)
        x, z, upper = answer.x[quadrics.columns], answer.z_quadratic[quadrics.owners], quadrics.upper
        normals, sizes = quadrics.q.copy(), np.abs(quadrics.q)
        add_products(quadrics.P, x, x, np.zeros(len(x)), normals, np.zeros(len(x)), sizes)
        values, terms = quadrics.sums(x * (normals + quadrics.q)) / 2, quadrics.sums(np.abs(x) * sizes)
        self._residual += quadrics.by_variable(z * normals)
        self._fixed += quadrics.by_variable(np.abs(z * normals))
        self._moving += quadrics.by_variable(np.abs(z) * sizes)

        def margins(of_columns: Vector) -> Vector:
            steepest = quadrics.largest(normals / of_columns[quadrics.columns])
            return 1 / np.where(steepest == 0, EPSILON, steepest)

        self._groups.append(Limited(values, terms, np.full(len(upper), -inf), upper, answer.z_quadratic))
        self._curved.append(Curved("quadratic constraint", range(len(upper)), None, margins))

    def _add_cones(self, block: ConicBlock, answer: Answer) -> None:
        """Likewise. A multiplier outside its cone is moved in, and so shows in the dual residual."""
        (cone, F, g, rows, numbers), s, terms = block, block.g.copy(), np.abs(block.g)
        z = cone.into_dual(answer.z_cone[rows])
        add_products(F, answer.x, -z, s, self._residual, terms, self._fixed)
        limited = cone.conditions(s, terms, g, z, self._share)

        def margins(of_columns: Vector) -> Vector:
            return np.resize(np.minimum.reduceat(row_margins(F, of_columns), cone.layout.heads), len(limited.values))

        self._groups.append(limited)
        self._curved.append(Curved("cone", numbers, cone_names(self._problem), margins))

    def against_promise(self) -> Fault:
        """Far from the origin a violation gets no allowance, or a bound of 1e9 would excuse one of 0.01."""
        of_columns = np.full(len(self._fixed), self._eps)
        excess, kind, group, index = self._worst(self._eps, self._eps, of_columns, leeway=1 / ALLOWANCE)
        p = self._problem
        subject, numbers, names = (
            ("variable", range(len(p.q)), p.variable_names),
            ("equality", range(len(p.b)), p.equality_names),
            ("inequality", range(len(p.h)), p.inequality_names),
            *(each[:3] for each in self._curved),
        )[group]
        if not excess:
            return NO_FAULT
        number = numbers[index % len(numbers)]
        return Fault(excess / ALLOWANCE, kind, subject, number, names[number] if names else "")

    def against_aim(self, units: Units) -> float:
        """The worst excess where the absolute tolerance shrinks for a problem, or a part, that is in small units.

        `units` are the sizes to go by where x or the multipliers all vanish.
        """
        size, distance = extent(self._groups)
        size, dual_size = max(size, units.primal), max(largest(self._moving), units.dual)
        most = self._highest_floor(largest(self._fixed), dual_size)
        of_columns = floors(self._moving, self._problem.q, SMALL_PART * self._eps, ROUNDING * dual_size, most)
        return self._worst(ROUNDING * size, self._highest_floor(distance, size), of_columns)[0]

    def _highest_floor(self, detail: float, size: float) -> float:
        """That of an entry with no data of its own. Any other is held to its terms."""
        return min(max(SMALL_PART * self._eps * detail, self._share * size), self._eps)

    def _worst(
        self, least: float, most: float, of_columns: Vector, leeway: float = 1.0
    ) -> tuple[float, FaultKind, int, int]:
        """From the range of the limits' floors, and the absolute tolerances of the columns, which are overwritten."""
        add_scaled(of_columns, self._relative, self._fixed)
        margins = [of_columns, self._problem.b, row_margins(self._G, of_columns)]  # the equalities' are never read
        for curved in self._curved:
            margins.append(curved.margins(of_columns))
        eps, small = min(self._eps, 1.0), SMALL_PART * self._eps
        violation, pair = worst_limits(self._groups, margins, self._share, leeway, eps, small, least, most)
        add_scaled(of_columns, self._share, self._moving)
        stationarity, column = worst_ratio(self._residual, of_columns)
        if violation[0] >= stationarity and violation[0] >= pair[0]:
            return violation[0], "violation", violation[1], violation[2]
        if stationarity >= pair[0]:
            return stationarity, "dual residual", 0, column
        return pair[0], "complementarity", pair[1], pair[2]


def worst_entry(problem: Problem, answer: Answer, eps_abs: float, eps_rel: float) -> Fault:
    """By what `optimal` promises. With `eps_rel=0` there are no scales, and the norms say all."""
    return Entries(problem, answer, eps_abs, eps_rel).against_promise() if eps_rel else NO_FAULT
