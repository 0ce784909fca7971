"""The contract of a cone, kept for any `Shape`."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from sparseqp._base.saddle import stack
from sparseqp._base.vectors import dot, largest
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.nonsymmetric import geometry
from sparseqp._cones.nonsymmetric.face import NonsymmetricFace
from sparseqp._cones.nonsymmetric.nesting import NestedRows, nest
from sparseqp._cones.nonsymmetric.scaling import DahlAndersen
from sparseqp._cones.nonsymmetric.shape import Shape
from sparseqp._cones.protocol import Face, Limit, Limited, NewtonBlock, NewtonMatrix, Pair, Place, Proximal
from sparseqp._types import Csc, Indices, Mask, Saddle, Vector

ROWS = 3
# The start keeps within a round cone about the centre, whose radius at the centre is one over this. It lies well
# inside the cone and inside its dual, so one start serves both.
NARROWING = 2.0
# The active face is clear once each piece's product is this small a share of its squares, in like units.
APART = 1e-6


class Nonsymmetric:
    auxiliaries, is_polyhedral, multiplier_range = 0, False, math.inf
    headroom = 5.0  # as in the orthant: the neighbourhood already keeps it off the boundary

    def __init__(self, shape: Shape) -> None:
        self._shape, self.size, self.degree = shape, ROWS * shape.count, float(ROWS * shape.count)
        self.layout = ConeLayout(np.full(shape.count, ROWS, np.int32))

    @cached_property
    def centre(self) -> Vector:
        return geometry.centres(self._shape)

    def with_room(self, saddle: Saddle, rows: slice) -> Saddle:
        P, C = (Csc(*arrays) for arrays in nest(saddle, rows.start, self._shape.count))
        return stack(P, C)

    def lopsidedness(self, s: Vector, lam: Vector) -> tuple[Indices, Indices, Vector]:
        return np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)

    def margins(self, values: Vector) -> Vector:
        heights = _inner(values, self.centre) / ROWS
        return heights - NARROWING * _norms(values - heights.repeat(ROWS) * self.centre)

    def with_margins(self, values: Vector, margins: Vector) -> Vector:
        return values + (margins - self.margins(values)).repeat(ROWS) * self.centre

    def recentred(self, s: Vector, lam: Vector, distance: float) -> Pair:
        """The larger of the two moves inwards, so far that μ times its shadow is about as large as the other."""
        shape, mu, (s, lam) = self._shape, distance**2, self._parts(s - lam)
        heights = _inner(s, self.centre), _inner(lam, self.centre)
        inwards, keeps_s = (mu / (np.minimum(*heights) + distance)).repeat(ROWS) * self.centre, np.greater(*heights)
        s, lam = s + inwards, lam + inwards
        return (
            np.where(keeps_s.repeat(ROWS), s, mu * geometry.shadow_slacks(shape, lam)),
            np.where(keeps_s.repeat(ROWS), mu * geometry.shadow_multipliers(shape, s), lam),
        )

    def newton_block(self, place: Place) -> NewtonBlock:
        return NonsymmetricBlock(place, self._shape)

    def product_at(self, entry: int, values: Vector, others: Vector, step: Vector, length: float) -> float:
        piece = slice(first := entry - entry % ROWS, first + ROWS)
        return dot(values[piece], others[piece] + length * step[piece]) / ROWS

    def misalignment(self, s: Vector, lam: Vector) -> float:
        """‖s‖ ‖λ‖ times the angle between one and the other's shadow. At an edge only one of the two angles closes."""
        of_lam = _sines(lam, geometry.shadow_multipliers(self._shape, s))
        of_s = _sines(s, geometry.shadow_slacks(self._shape, lam))
        return largest(_norms(s) * _norms(lam) * np.fmin(of_lam, of_s)) / ROWS

    def active_by_steps(self, pair: Pair, step: Pair, balance: float) -> tuple[Mask, bool]:
        """All rows are held, as the face finds the state of each piece for itself."""
        s, lam = pair[0] * balance, pair[1]
        return np.ones(self.size, bool), bool((_inner(s, lam) < APART * (_inner(s, s) + _inner(lam, lam))).all())

    def active_at(self, s: Vector, lam: Vector, touching: float | None) -> Mask:
        return np.ones(self.size, bool)

    def faces(self, place: Place, is_held: Mask, x: Vector, w: Vector) -> list[Face]:
        return [NonsymmetricFace(place, self._shape, x, w)]

    def distances(self, s: Vector) -> Vector:
        return _norms(self._parts(s)[1]).repeat(ROWS)

    def dual_distances(self, lam: Vector) -> Vector:
        return _norms(self._parts(-lam)[0]).repeat(ROWS)

    def into_dual(self, lam: Vector) -> Vector:
        return geometry.into_dual(self._shape, np.ascontiguousarray(lam))

    def conditions(self, s: Vector, terms: Vector, shift: Vector, lam: Vector, rounding: float) -> Limited:
        """Each piece makes two limits. The first bounds its distance from the cone.

        The second pairs ‖s‖ with ‖λ‖ times the angle that the two must turn to be complementary, which is how far s
        is from the projection of s − λ once both have length 1. The gap sees only the square of that angle.
        """
        count, norms, pulls, sizes, level = self._shape.count, _norms(s), _norms(lam), _norms(terms), _norms(shift)
        along, normal = _directions(s, norms), _directions(lam, pulls)
        angles = _norms(along - self._parts(along - normal)[0])
        aside = np.where(norms > 0, pulls * np.maximum(angles - rounding * sizes / norms, 0.0), 0.0)
        return Limited(
            np.concatenate([level + _norms(self._parts(s)[1]), -norms]),
            np.concatenate([sizes, sizes]),
            np.full(2 * count, -np.inf),
            np.concatenate([level, np.zeros(count)]),
            np.concatenate([np.zeros(count), aside]),
        )

    def _parts(self, values: Vector) -> Pair:
        parts = geometry.parts(self._shape, np.ascontiguousarray(values))
        return parts[:, 0].ravel(), parts[:, 1].ravel()


class NonsymmetricBlock:
    """`scaling` derives the equations, and `nesting` puts them in the system."""

    def __init__(self, place: Place, shape: Shape) -> None:
        self._nodes, self._scaling = place.nodes, DahlAndersen(shape)
        self._rows = NestedRows(place.saddle, place.nodes.start, shape.count)

    def linearize(self, s: Vector, lam: Vector, proximal: Proximal, matrix: NewtonMatrix) -> None:
        self._scaling.linearize(s, lam)
        self._rows.write(self._scaling.roots, proximal.dual, matrix.diagonal[self._nodes], matrix.entries())

    def right_hand_side(self, r_node: Vector, r_side: Vector, r_pair: Vector, rhs: Vector) -> None:
        self._scaling.right_hand_side(r_side, r_pair, rhs[self._nodes])
        self._rows.to_system(rhs[self._nodes])

    def recover(self, u: Vector, r_pair: Vector, step: Pair) -> tuple[Limit, Limit]:
        self._rows.from_system(u[self._nodes], step[0])
        self._scaling.recover(u[self._nodes], r_pair, *step)
        return self._limits(step, step, 0.0)

    def predictor(self, r_pair: Vector) -> None:
        self._scaling.predictor(r_pair)

    def corrector(self, step: Pair, weight: float, target: float, r_pair: Vector) -> None:
        self._scaling.corrector(*step, weight, target, r_pair)

    def recentre(self, step: Pair, hoped: tuple[float, float], band: tuple[float, float], r_pair: Vector) -> None:
        self._scaling.recentre(*step, *hoped, *band, r_pair)

    def step_limits(self, old: Pair, new: Pair, shares: Vector) -> list[tuple[Limit, Limit]]:
        return [self._limits(old, new, share) for share in shares.tolist()]

    def least_product(self, step: Pair, lengths: tuple[float, float]) -> float:
        return self._scaling.least_product(*step, *lengths)

    def _limits(self, old: Pair, new: Pair, share: float) -> tuple[Limit, Limit]:
        falls = self._scaling.fastest_falls(old, new, share)
        primal, dual = ((1 / fall if fall else math.inf, ROWS * piece) for fall, piece in falls)
        return primal, dual


def _inner(a: Vector, b: Vector) -> Vector:
    products = a * b
    return products[::ROWS] + products[1::ROWS] + products[2::ROWS]


def _norms(a: Vector) -> Vector:
    return np.sqrt(_inner(a, a))


def _directions(a: Vector, norms: Vector) -> Vector:
    return a / np.where(norms > 0, norms, 1.0).repeat(ROWS)


def _sines(a: Vector, b: Vector) -> Vector:
    a, b = _directions(a, _norms(a)), _directions(b, _norms(b))
    return _norms(a - _inner(a, b).repeat(ROWS) * b)
