"""A problem's cones and quadratic constraints as one block of rows: F x + g lies in a product of cones."""

from __future__ import annotations

from copy import copy

import numpy as np

from sparseqp._checks.entries import term_sizes
from sparseqp._cones.interleaved import put_back
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.protocol import Cone
from sparseqp._cones.second_order import SecondOrder
from sparseqp._prepare.boosts import Boosts
from sparseqp._prepare.quadric_cones import QuadricCones
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.cones import sorted_by_kind, stacked_rows
from sparseqp._settings import Settings
from sparseqp._types import Csc, Indices, Vector


class Conic:
    """The user's cones come first, by kind. Factors of `earlier` are taken over, and stated about any given x."""

    F: Csc
    boosts: tuple[Boosts, ...] = ()  # of the user's cones, in order
    quadrics: QuadricCones | None = None

    def __init__(self, problem: Problem, settings: Settings, earlier: Conic | None, x: Vector | None = None) -> None:
        if problem.quadratic_constraints:
            self.quadrics = QuadricCones.of(
                problem.quadratic_constraints, settings, earlier.quadrics if earlier else None
            )
        if self.quadrics and x is not None:
            self.quadrics = self.quadrics.about(x)
        quadrics = [self.quadrics] if self.quadrics else []
        own = [] if problem.cones is None else [sorted_by_kind(problem.cones)]
        self.units = np.ones(len(problem.q))  # in which the variables keep the entries that they had before any boost
        self.sources: list[object] = [*(block.F for block in own), *quadrics]
        if earlier and list(map(id, earlier.sources)) == list(map(id, self.sources)):
            self.F = earlier.F
        else:
            self.F = stacked_rows([*(block.F for block in own), *(each.rows() for each in quadrics)])
        self.g = np.concatenate([*(each.g for each in own), *(each.shift() for each in quadrics)])
        sizes = self.quadrics.sizes() if self.quadrics else np.empty(0, np.int32)
        self.cones = _followed_by(own[0].factors if own else (), sizes)
        self._heads, self._order = len(self.g) - sizes[::-1].cumsum()[::-1], own[0].rows if own else slice(None)
        self._own_rows = len(self.g) - sizes.sum()

    def boosted(self, boosts: Boosts) -> Conic:
        """The same constraints in other rows. For a quadratic one, that is another σ."""
        new, own = copy(self), boosts.where(boosts.heads < self._own_rows)
        new.F, new.g, new.sources = boosts.of_matrix(self.F), boosts.of(self.g), []
        before, after = np.empty((2, len(self.units)))
        term_sizes(self.F, factors := np.ones(len(self.g)), before)
        term_sizes(new.F, factors, after)
        new.units = self.units * np.where(after > 0, before / after, 1.0)
        factors[boosts.heads] = boosts.factors
        new.boosts = (*self.boosts, own)
        if self.quadrics:
            new.quadrics = self.quadrics._replace(sigma=self.quadrics.sigma * factors[self._heads])
        return new

    def has_cones_of(self, other: Conic) -> bool:
        return len(self.cones) == len(other.cones) and all(
            type(own) is type(cone) and np.array_equal(own.layout.sizes, cone.layout.sizes)
            for own, cone in zip(self.cones, other.cones, strict=True)
        )

    def split(self, w: Vector) -> tuple[Vector, Vector]:
        """(z_quadratic, z_cone) from the signed multipliers of the rows."""
        z_cone = -w[: self._own_rows]
        for boosts in reversed(self.boosts):
            z_cone = boosts.of(z_cone)
        sigmas = self.quadrics.sigma if self.quadrics else 1.0
        return np.maximum(-(w[self._heads] + w[self._heads + 1]) / sigmas, 0.0), put_back(z_cone, self._order)

    def settled(self, answer: Answer, w: Vector, ray: bool) -> Answer:
        """The answer that `split` gave, with multipliers for the quadratic constraints that have no exact ones."""
        is_descent = ray and answer.x.any()
        return self.quadrics.settled(answer, w[self._own_rows :], ray) if self.quadrics and not is_descent else answer

    def join(self, answer: Answer) -> Vector:
        z_cone = answer.z_cone[self._order]
        for boosts in self.boosts:
            z_cone = boosts.of(z_cone, -1)
        return -np.append(z_cone, self.quadrics.multipliers(answer.x, answer.z_quadratic) if self.quadrics else [])


def _followed_by(cones: tuple[Cone, ...], sizes: Indices) -> tuple[Cone, ...]:
    """By second-order cones of these sizes, which join any that end the product."""
    if cones and isinstance(cones[-1], SecondOrder):
        cones, sizes = cones[:-1], np.concatenate([cones[-1].layout.sizes, sizes])
    return (*cones, SecondOrder(ConeLayout(sizes))) if len(sizes) else cones
