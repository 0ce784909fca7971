"""A product of cones, which is a cone: each method hands each factor its own entries."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.protocol import Cone, Face, Limit, Limited, NewtonBlock, NewtonMatrix, Pair, Place, Proximal
from sparseqp._types import Indices, Mask, Saddle, Vector


def product_of(factors: Sequence[Cone]) -> Cone:
    """The entries of each follow those of the one before. Only the first may be the orthant."""
    return factors[0] if len(factors) == 1 else Product(factors)


def _ranges(sizes: Sequence[int], first: int = 0) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=first))]


def _of(pair: Pair, entries: slice) -> Pair:
    return pair[0][entries], pair[1][entries]


class Product:
    def __init__(self, factors: Sequence[Cone]) -> None:
        self._factors = list(zip(factors, _ranges([cone.size for cone in factors]), strict=True))
        self.size, self.degree = sum(cone.size for cone in factors), sum(cone.degree for cone in factors)
        self.auxiliaries = sum(cone.auxiliaries for cone in factors)
        self.is_polyhedral = all(cone.is_polyhedral for cone in factors)
        self.headroom = max(cone.headroom for cone in factors)
        self.multiplier_range = max(cone.multiplier_range for cone in factors)

    @property
    def layout(self) -> ConeLayout:
        return ConeLayout(np.concatenate([cone.layout.sizes for cone, _ in self._factors]))

    @property
    def centre(self) -> Vector:
        return np.concatenate([cone.centre for cone, _ in self._factors])

    def with_room(self, saddle: Saddle, rows: slice) -> Saddle:
        first = rows.start
        for cone, at in self._factors:
            saddle = cone.with_room(saddle, slice(first + at.start, first + at.stop))
            first += cone.auxiliaries
        return saddle

    def lopsidedness(self, s: Vector, lam: Vector) -> tuple[Indices, Indices, Vector]:
        found = [(cone.lopsidedness(s[at], lam[at]), at.start) for cone, at in self._factors]
        heads, partners, ratios = zip(*((h + first, t + first, r) for (h, t, r), first in found), strict=True)
        return np.concatenate(heads), np.concatenate(partners), np.concatenate(ratios)

    def margins(self, values: Vector) -> Vector:
        return np.concatenate([cone.margins(values[at]) for cone, at in self._factors])

    def with_margins(self, values: Vector, margins: Vector) -> Vector:
        pieces = zip(self._factors, _ranges([cone.layout.count for cone, _ in self._factors]), strict=True)
        return np.concatenate([cone.with_margins(values[at], margins[own]) for (cone, at), own in pieces])

    def recentred(self, s: Vector, lam: Vector, distance: float) -> Pair:
        slacks, multipliers = zip(
            *(cone.recentred(s[at], lam[at], distance) for cone, at in self._factors), strict=True
        )
        return np.concatenate(slacks), np.concatenate(multipliers)

    def newton_block(self, place: Place) -> NewtonBlock:
        return ProductBlock([(cone.newton_block(own), at) for cone, at, own in self._placed(place)])

    def product_at(self, entry: int, values: Vector, others: Vector, step: Vector, length: float) -> float:
        cone, at = self._factors[bisect_right(self._factors, entry, key=lambda factor: factor[1].stop)]
        return cone.product_at(entry - at.start, values[at], others[at], step[at], length)

    def misalignment(self, s: Vector, lam: Vector) -> float:
        return max(cone.misalignment(s[at], lam[at]) for cone, at in self._factors)

    def active_by_steps(self, pair: Pair, step: Pair, balance: float) -> tuple[Mask, bool]:
        found = [cone.active_by_steps(_of(pair, at), _of(step, at), balance) for cone, at in self._factors]
        return np.concatenate([is_active for is_active, _ in found]), all(is_clear for _, is_clear in found)

    def active_at(self, s: Vector, lam: Vector, touching: float | None) -> Mask:
        return np.concatenate([cone.active_at(s[at], lam[at], touching) for cone, at in self._factors])

    def faces(self, place: Place, is_held: Mask, x: Vector, w: Vector) -> list[Face]:
        return [face for cone, _, own in self._placed(place) for face in cone.faces(own, is_held, x, w)]

    def distances(self, s: Vector) -> Vector:
        return np.concatenate([cone.distances(s[at]) for cone, at in self._factors])

    def dual_distances(self, lam: Vector) -> Vector:
        return np.concatenate([cone.dual_distances(lam[at]) for cone, at in self._factors])

    def into_dual(self, lam: Vector) -> Vector:
        return np.concatenate([cone.into_dual(lam[at]) for cone, at in self._factors])

    def conditions(self, s: Vector, terms: Vector, shift: Vector, lam: Vector, rounding: float) -> Limited:
        """A factor with fewer rounds than another repeats its own."""
        found = [cone.conditions(s[at], terms[at], shift[at], lam[at], rounding) for cone, at in self._factors]
        counts = [cone.layout.count for cone, _ in self._factors]
        rounds = max(len(own.values) // max(count, 1) for own, count in zip(found, counts, strict=True))
        tables = ([np.resize(part, (rounds, count)) for part in own] for own, count in zip(found, counts, strict=True))
        return Limited(*(np.hstack(parts).ravel() for parts in zip(*tables, strict=True)))

    def _placed(self, place: Place) -> Iterator[tuple[Cone, slice, Place]]:
        """Each factor after the first has one node for each entry, and the first has the nodes before those."""
        auxiliaries = _ranges([cone.auxiliaries for cone, _ in self._factors], place.auxiliaries.start)
        begin, shift = place.nodes.start, place.nodes.stop - self.size
        for (cone, at), own in zip(self._factors, auxiliaries, strict=True):
            yield cone, at, Place(place.saddle, place.sides, slice(begin, at.stop + shift), own)
            begin = at.stop + shift


class ProductBlock:
    def __init__(self, blocks: list[tuple[NewtonBlock, slice]]) -> None:
        self._blocks = blocks

    def linearize(self, s: Vector, lam: Vector, proximal: Proximal, matrix: NewtonMatrix) -> None:
        for block, at in self._blocks:
            block.linearize(s[at], lam[at], proximal, matrix)

    def right_hand_side(self, r_node: Vector, r_side: Vector, r_pair: Vector, rhs: Vector) -> None:
        for block, at in self._blocks:
            block.right_hand_side(r_node, r_side[at], r_pair[at], rhs)

    def recover(self, u: Vector, r_pair: Vector, step: Pair) -> tuple[Limit, Limit]:
        return self._nearest([block.recover(u, r_pair[at], _of(step, at)) for block, at in self._blocks])

    def predictor(self, r_pair: Vector) -> None:
        for block, at in self._blocks:
            block.predictor(r_pair[at])

    def corrector(self, step: Pair, weight: float, target: float, r_pair: Vector) -> None:
        for block, at in self._blocks:
            block.corrector(_of(step, at), weight, target, r_pair[at])

    def recentre(self, step: Pair, hoped: tuple[float, float], band: tuple[float, float], r_pair: Vector) -> None:
        for block, at in self._blocks:
            block.recentre(_of(step, at), hoped, band, r_pair[at])

    def step_limits(self, old: Pair, new: Pair, shares: Vector) -> list[tuple[Limit, Limit]]:
        found = (block.step_limits(_of(old, at), _of(new, at), shares) for block, at in self._blocks)
        return [self._nearest(limits) for limits in zip(*found, strict=True)]

    def least_product(self, step: Pair, lengths: tuple[float, float]) -> float:
        return min(block.least_product(_of(step, at), lengths) for block, at in self._blocks)

    def _nearest(self, limits: Sequence[tuple[Limit, Limit]]) -> tuple[Limit, Limit]:
        primal, dual = limits[0]
        for (of_s, of_lam), (_, at) in zip(limits, self._blocks, strict=True):
            if of_s[0] < primal[0]:
                primal = of_s[0], at.start + of_s[1]
            if of_lam[0] < dual[0]:
                dual = of_lam[0], at.start + of_lam[1]
        return primal, dual
