"""Newton's method on the complementarity of cones of three rows.

s and λ are complementary just where s is the projection of s − λ onto the cone. The projection also tells whether a
piece is free, at its apex, or on a curved or flat part of the boundary. So all rows count as held, at that projection,
and the derivative of the projection takes the place of the iteration's scaling.
"""

from __future__ import annotations

from sparseqp._base.products import node_values
from sparseqp._base.vectors import largest
from sparseqp._cones.nonsymmetric import geometry
from sparseqp._cones.nonsymmetric.nesting import NestedRows
from sparseqp._cones.nonsymmetric.shape import Shape
from sparseqp._cones.protocol import NewtonMatrix, Place, Proximal
from sparseqp._types import Vector

# Where more is active than x has room for, the linearised limits contradict each other by the square of the error,
# and the multipliers would fly off. So they are damped by this share of the error (Levenberg and Marquardt).
DAMPING = 0.1
# For a derivative, this compliance stands for none, and its inverse for an infinite one.
RIGID = 1e-16


class NonsymmetricFace:
    def __init__(self, place: Place, shape: Shape, x: Vector, w: Vector) -> None:
        self._shape, self._nodes, self._lower = shape, place.nodes, place.sides.lower[place.nodes]
        self._rows = NestedRows(place.saddle, place.nodes.start, shape.count)
        self._s, self._w = node_values(place.saddle, x)[place.nodes] - self._lower, w[place.nodes].copy()

    def linearize(self, proximal: Proximal, matrix: NewtonMatrix) -> None:
        self._balance = balance = proximal.balance
        z = self._s + self._w / balance
        error = largest(self._s - geometry.parts(self._shape, z)[:, 0].ravel()) / (largest(z) or 1.0)
        least, most = max(proximal.dual * balance, DAMPING * error), balance / proximal.primal
        self._write(geometry.compliances(self._shape, z, least, most) / balance**0.5, matrix)

    def differentiate(self, balance: float, matrix: NewtonMatrix) -> None:
        z = self._s + self._w / balance
        self._write(geometry.compliances(self._shape, z, RIGID, 1 / RIGID) / balance**0.5, matrix)

    def _write(self, roots: Vector, matrix: NewtonMatrix) -> None:
        self._rows.write(roots, 0.0, matrix.diagonal[self._nodes], matrix.entries())

    def follow(self, v: Vector, w: Vector, limits: Vector) -> None:
        parts = geometry.parts(self._shape, v[self._nodes] - self._lower + w[self._nodes] / self._balance)
        limits[self._nodes] += parts[:, 0].ravel()
        w[self._nodes] = -self._balance * parts[:, 1].ravel()

    def to_system(self, rhs: Vector) -> None:
        self._rows.to_system(rhs[self._nodes])

    def from_system(self, change: Vector) -> None:
        self._rows.from_system(change[self._nodes])

    def as_limits(self, v: Vector, w: Vector) -> None:
        """No guess is refuted here. A piece that changes its state shows in the residual."""
        v[self._nodes], w[self._nodes] = self._lower, 0.0
