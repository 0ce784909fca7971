"""The contract of a cone. A new one is a module that keeps it; the stages of a solve know nothing else of it.

A cone holds a slack s and its dual holds a multiplier λ, with as many entries. One object stands for many small cones
of one kind, its *pieces*. The rows of C x − lower are the slacks of all but the orthant, whose slacks are the sides of
the plain limits.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol, TypeAlias

from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.sides import Sides
from sparseqp._types import Indices, Mask, Saddle, Vector

Limit: TypeAlias = tuple[float, int]  # the longest step, and an entry of the piece that blocks it
Pair: TypeAlias = tuple[Vector, Vector]  # s and λ, or their steps


class Place(NamedTuple):
    """Where a cone stands in a problem."""

    saddle: Saddle
    sides: Sides  # of the whole problem
    nodes: slice
    auxiliaries: slice  # the variables that it asked for


class Proximal(NamedTuple):
    primal: float  # ρ, at the variables
    dual: float  # δ, at the rows
    balance: float  # the size of the multipliers over that of x


class Limited(NamedTuple):
    """Values between limits, with the magnitudes of the terms that they sum, and their signed multipliers."""

    values: Vector
    terms: Vector
    lower: Vector
    upper: Vector
    multipliers: Vector


class NewtonMatrix:
    """K + diag(diagonal), while the cones write their parts of it."""

    def __init__(self, saddle: Saddle, diagonal: Vector) -> None:
        self._stated, self.saddle, self.diagonal = saddle, saddle, diagonal

    def entries(self) -> Vector:
        """The values of K, to overwrite. `saddle` becomes a new object, which tells the system to load it again."""
        values = self.saddle.K.data
        self.saddle = self._stated.with_data(values.copy() if self.saddle is self._stated else values)
        return self.saddle.K.data


class ConeSet(Protocol):
    """What the checks need of a cone: the set and its dual."""

    @property
    def layout(self) -> ConeLayout:
        """Its pieces. The entries of one share a scale, as only that maps it onto itself."""

    @property
    def centre(self) -> Vector:
        """A point inside both, whose inner product with a piece of either measures that piece."""

    # Projection

    def distances(self, s: Vector) -> Vector:
        """For each entry, how far its piece lies outside the cone."""

    def dual_distances(self, lam: Vector) -> Vector: ...

    def into_dual(self, lam: Vector) -> Vector:
        """A point of the dual cone near λ, which is λ itself if that lies in it."""

    # Entrywise test

    def conditions(self, s: Vector, terms: Vector, shift: Vector, lam: Vector, rounding: float) -> Limited:
        """Feasibility and complementarity of s = F x + shift and λ, as plain limits that the entrywise test can take.

        They come in whole rounds of one for each piece. s may err by the share `rounding` of its terms.
        """


class Cone(ConeSet, Protocol):
    size: int  # entries
    degree: float  # sᵀλ over μ on the central path
    auxiliaries: int  # free variables that its Newton equations need
    is_polyhedral: bool  # only the orthant is
    headroom: float  # sᵀλ over the residuals' part of the gap, at which steps that were blocked can move again
    multiplier_range: float  # times the gradient that an optimum may need; beyond it, multipliers only cancel

    # Pattern and scaling

    def with_room(self, saddle: Saddle, rows: slice) -> Saddle:
        """K with zeros stored wherever its Newton equations will write, and its auxiliaries as the last variables."""

    def lopsidedness(self, s: Vector, lam: Vector) -> tuple[Indices, Indices, Vector]:
        """Pairs of entries h and t such that scaling h + t and h − t inversely maps it onto itself; there may be none.

        For each, the size of h + t over that of h − t at this iterate.
        """

    # Start

    def margins(self, values: Vector) -> Vector:
        """How far each piece lies inside a part that the cone shares with its dual, for each unit of its degree."""

    def with_margins(self, values: Vector, margins: Vector) -> Vector:
        """The values moved inwards until they have these margins."""

    def recentred(self, s: Vector, lam: Vector, distance: float) -> Pair:
        """A pair near this one on the central path, at μ = distance²."""

    # Iteration

    def newton_block(self, place: Place) -> NewtonBlock: ...

    def product_at(self, entry: int, values: Vector, others: Vector, step: Vector, length: float) -> float:
        """In the piece of this entry, valuesᵀ(others + length · step) for each unit of the degree."""

    def misalignment(self, s: Vector, lam: Vector) -> float:
        """The part of the complementarity that sᵀλ does not show. It vanishes on the central path."""

    # Active face

    def active_by_steps(self, pair: Pair, step: Pair, balance: float) -> tuple[Mask, bool]:
        """The entries of s that an iterate near the end, reached by this step, is taking to 0; and if that is clear."""

    def active_at(self, s: Vector, lam: Vector, touching: float | None) -> Mask:
        """The same for an answer, with s and λ in like units.

        A slack below `touching` counts as 0. None says that the multipliers of the others are exactly 0.
        """

    def faces(self, place: Place, is_held: Mask, x: Vector, w: Vector) -> list[Face]:
        """What holding these nodes asks near (x, w), beyond keeping each at its limit."""


class NewtonBlock(Protocol):
    """A cone's part of Newton's equations, at the pair last given to `linearize`.

    r_side is the residual of s's definition, and r_pair that of complementarity, in terms that the cone chooses.
    Vectors over the nodes (r_node, rhs and u) are given whole.
    """

    def linearize(self, s: Vector, lam: Vector, proximal: Proximal, matrix: NewtonMatrix) -> None:
        """Find the scaling, and write what eliminating Δs and Δλ leaves in the matrix."""

    def right_hand_side(self, r_node: Vector, r_side: Vector, r_pair: Vector, rhs: Vector) -> None:
        """Write what it leaves in the right-hand side."""

    def recover(self, u: Vector, r_pair: Vector, step: Pair) -> tuple[Limit, Limit]:
        """Write Δs and Δλ from the solution u, leave (Δx, Δw) in u, and return the limits on the two steps."""

    def predictor(self, r_pair: Vector) -> None:
        """Write the residual that aims at μ = 0."""

    def corrector(self, step: Pair, weight: float, target: float, r_pair: Vector) -> None:
        """Write the residual that aims at μ = target, with this weight on the higher-order term of the step."""

    def recentre(self, step: Pair, hoped: tuple[float, float], band: tuple[float, float], r_pair: Vector) -> None:
        """Gondzio's correction: write the residual that keeps the products within the band at the hoped lengths."""

    def step_limits(self, old: Pair, new: Pair, shares: Vector) -> list[tuple[Limit, Limit]]:
        """The steps to the boundary along old + share · (new − old), for each of up to four shares."""

    def least_product(self, step: Pair, lengths: tuple[float, float]) -> float:
        """The least of what stands for s λ after this step, where keeping off the boundary does not keep that up."""


class Face(Protocol):
    """Newton's method on a curved part of a cone's boundary. v is (x, C x), and w has a multiplier for each node."""

    def linearize(self, proximal: Proximal, matrix: NewtonMatrix) -> None:
        """Write the curvature at the point where the face was found."""

    def differentiate(self, balance: float, matrix: NewtonMatrix) -> None:
        """The same at an optimum, with nothing added for safety: the rows that it writes keep a pair complementary."""

    def follow(self, v: Vector, w: Vector, limits: Vector) -> None:
        """Make w normal to the boundary at v, and move the limits of the held nodes onto it."""

    def to_system(self, rhs: Vector) -> None:
        """Overwrite the residuals of its held rows with the right-hand side of the rows that it wrote."""

    def from_system(self, change: Vector) -> None:
        """Overwrite the solution at those with the change in w."""

    def as_limits(self, v: Vector, w: Vector) -> None:
        """Overwrite its nodes with values and multipliers that can be compared with their limits and signs."""
