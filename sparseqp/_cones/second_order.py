"""Second-order cones: in each piece, head ≥ ‖tail‖. They are their own duals.

A piece has the two eigenvalues head ± ‖tail‖, on which it behaves much as two entries of the orthant do.
"""

from __future__ import annotations

import math

import numpy as np

from sparseqp._base.saddle import stack
from sparseqp._base.vectors import dot, largest
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.lifting import LiftedEntries, lift
from sparseqp._cones.nesterov_todd import NesterovTodd
from sparseqp._cones.nonnegative import on_hyperbola
from sparseqp._cones.protocol import Face, Limit, Limited, NewtonBlock, NewtonMatrix, Pair, Place, Proximal
from sparseqp._cones.second_order_face import SecondOrderFace
from sparseqp._cones.tails import largest_in_tails
from sparseqp._types import Csc, Indices, Mask, Saddle, Vector

# A cone's barrier is weighted by this share of the length of its tail, and at least by 1. At a weight of 1, a long cone
# among many limits is approached so closely that steps crawl along its curved boundary.
TAIL_SHARE = 0.5
# Times the balance, no lift has a smaller pivot: well above the floor that the factor sets for a variable.
LEAST_LIFT_PIVOT = 1e-9
# An entry this far below the norm of its tail leaves no trace in it, so the normal is not known better.
RESOLVED = 2.0**-29
# The active face is clear once each eigenvalue of s and its partner in λ differ by this factor.
APART = 100.0


class SecondOrder:
    is_polyhedral = False
    headroom = 20.0  # a long way along a curved boundary is open only far from it
    multiplier_range = np.inf  # where a limit only touches the boundary, no finite multipliers exist

    def __init__(self, layout: ConeLayout) -> None:
        self.layout, self.size, self.auxiliaries = layout, layout.rows, layout.count
        self._weights = np.maximum(TAIL_SHARE * (layout.sizes - 1), 1.0)
        self.degree = float(self._weights.sum())

    @property
    def centre(self) -> Vector:
        return 1 - self.layout.tails(np.ones(self.size))

    def with_room(self, saddle: Saddle, rows: slice) -> Saddle:
        P, C = (Csc(*arrays) for arrays in lift(saddle, rows.start, self.layout.starts))
        return stack(P, C)

    def lopsidedness(self, s: Vector, lam: Vector) -> tuple[Indices, Indices, Vector]:
        """Each head with the largest entry of its tail. The sides of λ are in the inverse ratio of those of s."""
        layout, partners = self.layout, largest_in_tails(self.layout.starts, s)
        h, t = layout.heads[partners > layout.heads], partners[partners > layout.heads]
        return h, t, np.sqrt((s[h] + s[t]) / (s[h] - s[t]) * (lam[h] - lam[t]) / (lam[h] + lam[t]))

    def margins(self, values: Vector) -> Vector:
        margins: Vector = self.layout.margins(values) / np.sqrt(self._weights)
        return margins

    def with_margins(self, values: Vector, margins: Vector) -> Vector:
        moved = values.copy()
        moved[self.layout.heads] = margins * np.sqrt(self._weights) + self.layout.norms(values)
        return moved

    def recentred(self, s: Vector, lam: Vector, distance: float) -> Pair:
        """As in the orthant, on the eigenvalues of s − λ."""
        layout, difference, distances = self.layout, s - lam, distance * np.sqrt(self._weights)
        heads, norms, directions = difference[layout.heads], layout.norms(difference), layout.directions(difference)
        uppers, lowers, pair = on_hyperbola(heads + norms, distances), on_hyperbola(heads - norms, distances), []
        for upper, lower in zip(uppers, lowers, strict=True):
            pair.append(directions * layout.spread((upper - lower) / 2))
            pair[-1][layout.heads] = (upper + lower) / 2
        return pair[0], pair[1]

    def newton_block(self, place: Place) -> NewtonBlock:
        return SecondOrderBlock(place, self.layout, self._weights)

    def product_at(self, entry: int, values: Vector, others: Vector, step: Vector, length: float) -> float:
        k = int(self.layout.starts.searchsorted(np.int32(entry), "right")) - 1
        piece = slice(*self.layout.starts[k : k + 2])
        return dot(values[piece], others[piece] + length * step[piece]) / float(self._weights[k])

    def misalignment(self, s: Vector, lam: Vector) -> float:
        """The largest entry in the tails of the Jordan product s ∘ λ."""
        layout = self.layout
        of_s, of_lam = (layout.spread(vector[layout.heads] / self._weights) for vector in (s, lam))
        return largest(layout.tails(of_s * lam + of_lam * s))

    def active_by_steps(self, pair: Pair, step: Pair, balance: float) -> tuple[Mask, bool]:
        ratios = self._ratios(pair[0] * balance, pair[1])
        return self._held(*ratios), not any(((ratio > 1 / APART) & (ratio < APART)).any() for ratio in ratios)

    def active_at(self, s: Vector, lam: Vector, touching: float | None) -> Mask:
        return self._held(*self._ratios(s, lam))

    def _ratios(self, s: Vector, lam: Vector) -> tuple[Vector, Vector]:
        """λ over s, for the lesser eigenvalue of s and for its greater. Each vanishes against the opposite one of λ."""
        (s_head, s_norm), (lam_head, lam_norm) = ((v[self.layout.heads], self.layout.norms(v)) for v in (s, lam))
        of_lesser = (np.abs(lam_head) + lam_norm) / np.maximum(s_head - s_norm, 0.0)
        return of_lesser, np.maximum(lam_head - lam_norm, 0.0) / (np.abs(s_head) + s_norm)

    def _held(self, of_lesser: Vector, of_greater: Vector) -> Mask:
        """On the boundary only the head is held, and at the apex the tail too."""
        is_held: Mask = self.layout.spread(of_greater > 1)
        is_held[self.layout.heads] = of_lesser > 1
        return is_held

    def faces(self, place: Place, is_held: Mask, x: Vector, w: Vector) -> list[Face]:
        return [SecondOrderFace(place, self.layout, is_held[place.nodes], x, w)]

    def distances(self, s: Vector) -> Vector:
        distances: Vector = self.layout.spread(np.maximum(-self.layout.margins(s), 0.0))
        return distances

    def dual_distances(self, lam: Vector) -> Vector:
        return self.distances(lam)

    def into_dual(self, lam: Vector) -> Vector:
        """Each head is raised to the norm of its tail, where it is below."""
        raised = lam.copy()
        raised[self.layout.heads] = np.maximum(lam[self.layout.heads], self.layout.norms(lam))
        return raised

    def conditions(self, s: Vector, terms: Vector, shift: Vector, lam: Vector, rounding: float) -> Limited:
        """Each piece makes two pairs of a slack and a multiplier:

            s₀ − ‖s₁‖ and λ₀                 off the boundary, there is no multiplier
            ‖s₁‖ and λ₁ + λ₀ s₁ / ‖s₁‖       off the apex, the multiplier is normal to the boundary

        The gap sees only the square of the second, so without it x could be wrong by the root of the tolerance.
        """
        layout, heads = self.layout, self.layout.heads
        norms, tail_terms = layout.norms(s), layout.norms(terms)
        aside = np.maximum.reduceat(np.abs(layout.tails(lam) + layout.spread(lam[heads]) * layout.directions(s)), heads)
        aside = np.where(
            norms > 0, np.maximum(aside - lam[heads] * (rounding * tail_terms / norms + RESOLVED), 0.0), 0.0
        )
        return Limited(
            np.concatenate([norms - s[heads] + shift[heads], -norms]),
            np.concatenate([terms[heads] + tail_terms, tail_terms]),
            np.full(2 * layout.count, -np.inf),
            np.concatenate([shift[heads], np.zeros(layout.count)]),
            np.concatenate([lam[heads], aside]),
        )


class SecondOrderBlock:
    """`nesterov_todd` derives the equations."""

    def __init__(self, place: Place, layout: ConeLayout, weights: Vector) -> None:
        self._rows, self._lifts, self._heads = place.nodes, place.auxiliaries, layout.heads
        self._scaling = NesterovTodd(layout.starts, weights)
        self._entries = LiftedEntries(place.saddle, place.nodes.start, place.auxiliaries.start, layout.starts)

    def linearize(self, s: Vector, lam: Vector, proximal: Proximal, matrix: NewtonMatrix) -> None:
        self._s, self._lam, scaling, diagonal = s, lam, self._scaling, matrix.diagonal
        least_pivot = LEAST_LIFT_PIVOT * proximal.balance
        scaling.linearize(s, lam, proximal.dual, least_pivot, diagonal[self._rows], diagonal[self._lifts])
        self._entries.write_scaling(scaling.shear, scaling.lift, matrix.entries())

    def right_hand_side(self, r_node: Vector, r_side: Vector, r_pair: Vector, rhs: Vector) -> None:
        self._scaling.right_hand_side(r_side, r_pair, rhs[self._rows])

    def recover(self, u: Vector, r_pair: Vector, step: Pair) -> tuple[Limit, Limit]:
        primal, dual = self._scaling.recover(u[self._rows], u[self._lifts], self._s, self._lam, *step)
        return self._limit(*primal), self._limit(*dual)

    def predictor(self, r_pair: Vector) -> None:
        self._scaling.predictor(r_pair)

    def corrector(self, step: Pair, weight: float, target: float, r_pair: Vector) -> None:
        self._scaling.corrector(*step, weight, target, r_pair)

    def recentre(self, step: Pair, hoped: tuple[float, float], band: tuple[float, float], r_pair: Vector) -> None:
        self._scaling.recentre(*step, *hoped, *band, r_pair)

    def step_limits(self, old: Pair, new: Pair, shares: Vector) -> list[tuple[Limit, Limit]]:
        primal = self._scaling.fastest_falls(self._s, old[0], new[0], shares)
        dual = self._scaling.fastest_falls(self._lam, old[1], new[1], shares)
        return [(self._limit(*of_s), self._limit(*of_lam)) for of_s, of_lam in zip(primal, dual, strict=True)]

    def least_product(self, step: Pair, lengths: tuple[float, float]) -> float:
        return math.inf

    def _limit(self, fall: float, piece: int) -> Limit:
        return 1 / fall if fall else math.inf, self._heads.item(piece)
