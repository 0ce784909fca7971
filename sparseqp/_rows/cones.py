"""Second-order cones as the user states them, and vectors that have one piece for each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._types import LARGEST_INDEX, Csc, Data, Indices, Sparse, Vector


class ConeLayout:
    """Cuts a vector into consecutive pieces. The first entry of each is its head, and the rest its tail."""

    def __init__(self, sizes: Indices) -> None:
        self.sizes, self.starts = sizes, np.zeros(len(sizes) + 1, np.int32)
        np.cumsum(sizes, out=self.starts[1:])
        self.heads, self.count, self.rows = self.starts[:-1], len(sizes), int(self.starts[-1])

    def spread(self, values: Any) -> Any:
        """From one value for each piece, one for each entry."""
        return np.repeat(values, self.sizes)

    def tails(self, vector: Vector) -> Vector:
        """A copy with 0 at the heads."""
        out = vector.copy()
        out[self.heads] = 0.0
        return out

    def norms(self, vector: Vector) -> Vector:
        """Of each tail."""
        norms: Vector = np.sqrt(np.add.reduceat(np.square(self.tails(vector)), self.heads))
        return norms

    def margins(self, vector: Vector) -> Vector:
        """How far each head is above the norm of its tail: the lesser eigenvalue, and negative outside the cone."""
        return vector[self.heads] - self.norms(vector)

    def raised(self, vector: Vector) -> Vector:
        """A copy with each head raised to the norm of its tail, where it is below."""
        out = vector.copy()
        out[self.heads] = np.maximum(vector[self.heads], self.norms(vector))
        return out

    def directions(self, vector: Vector) -> Vector:
        """Each tail over its norm, with 0 at the heads and in tails that vanish."""
        norms = self.norms(vector)
        directions: Vector = self.tails(vector) / self.spread(np.where(norms > 0, norms, 1.0))
        return directions


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Cones:
    """Second-order cone constraints, any number of them in one object.

    F x + g is cut into consecutive pieces of these `sizes`. In each piece, the first entry must be at least the
    Euclidean norm of the others. One size serves for all pieces, and without `sizes` there is one piece.
    """

    _F: Csc
    g: Vector
    sizes: Indices
    names: tuple[str, ...] | None

    def __init__(self, F: Data, g: Data = None, sizes: Data = None, *, names: Iterable[str] | None = None) -> None:
        F = inputs.matrix("F", F)
        g, sizes = _shift(g, F.rows), _sizes(sizes, F.rows)
        vars(self).update(_F=F, g=g, sizes=sizes, names=inputs.names("names", names, len(sizes)))

    @classmethod
    def norm(cls, F: Data, g: Data = None, c: Data = None, d: float = 0.0, *, name: str | None = None) -> Cones:
        """The one cone ‖F x + g‖ ≤ cᵀx + d."""
        tail = cls(F, g)
        n = tail._F.columns
        head = inputs.matrix("c", inputs.vector("c", np.zeros(n) if c is None else c, n)[None, :])
        g = np.append(inputs.number("d", d), tail.g)
        return cls(stacked_rows([head, tail._F]).to_scipy(), g, names=None if name is None else [name])

    @property
    def F(self) -> Sparse:
        return self._F.to_scipy()

    def replace(self, *, F: Data = None, g: Data = None) -> Cones:
        """The same cones with another F, g or both."""
        matrix = self._F if F is None else inputs.matrix("F", F, self._F.columns)
        if matrix.rows != len(self.g):
            raise InvalidProblem(f"F has {matrix.rows} rows; these cones need {len(self.g)}")
        cones = object.__new__(Cones)
        vars(cones).update(vars(self), _F=matrix, g=self.g if g is None else _shift(g, len(self.g)))
        return cones

    def split(self, vector: Data) -> list[Vector]:
        """The piece of each cone, from a vector such as `Result.z_cone` or F x + g."""
        return np.split(inputs.flat("the vector", vector, len(self.g)), self.sizes.cumsum())[:-1]

    def __len__(self) -> int:
        return len(self.sizes)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_arrays, (self._F, self.g, self.sizes, self.names)

    def __repr__(self) -> str:
        return f"Cones({len(self)} cones, {len(self.g)} rows, {len(self._F.data)} nonzeros)"


def _from_arrays(F: Csc, g: Vector, sizes: Indices, names: tuple[str, ...] | None) -> Cones:
    """Pickles name this function."""
    return Cones(F.to_scipy(), g, sizes, names=names)


def matrix_of(cones: Cones) -> Csc:
    return cones._F


def stacked_rows(blocks: Sequence[Csc]) -> Csc:
    """Stored zeros keep their place."""
    if len(filled := [block for block in blocks if block.rows]) <= 1:
        return (filled or blocks)[0]
    indptr = np.sum([block.indptr for block in filled], axis=0)
    if indptr[-1] > LARGEST_INDEX:
        raise InvalidProblem(f"the rows have {indptr[-1]} nonzeros in all; at most {LARGEST_INDEX} are supported")
    indices, data, free, top = np.empty(indptr[-1], np.int32), np.empty(indptr[-1]), indptr[:-1].copy(), 0
    for height, starts, rows, values in filled:
        counts = starts[1:] - starts[:-1]
        places = (free - starts[:-1]).repeat(counts) + np.arange(starts[-1])
        indices[places], data[places] = rows + top, values
        free, top = free + counts, top + height
    return Csc(top, indptr.astype(np.int32), indices, data)


def joined(given: Cones | Iterable[Cones] | None, variables: int) -> Cones | None:
    """All cones of a problem as one object; None if there are none."""
    if given is None:
        return None
    parts = [given] if isinstance(given, Cones) or not isinstance(given, Iterable) else list(given)
    for index, part in enumerate(parts):
        label = "cones" if part is given else f"cones[{index}]"
        if not isinstance(part, Cones):
            raise InvalidProblem(f"{label} is a {type(part).__name__}; pass sparseqp.Cones, or a list of them")
        if len(part) and part._F.columns != variables:
            raise InvalidProblem(
                f"F of {label} has {part._F.columns} columns, but there are {variables} variables; "
                "it needs one column for each"
            )
    if len(parts := [part for part in parts if len(part)]) <= 1:
        return parts[0] if parts else None
    names = [name for part in parts for name in part.names or [""] * len(part)]
    g, sizes = np.concatenate([part.g for part in parts]), np.concatenate([part.sizes for part in parts])
    return Cones(stacked_rows([part._F for part in parts]).to_scipy(), g, sizes, names=names if any(names) else None)


def _shift(given: Data, rows: int) -> Vector:
    g = inputs.vector("g", np.zeros(rows) if given is None else given, rows)
    if len(huge := np.flatnonzero(np.abs(g) >= inputs.INFINITE_LIMIT)):
        raise InvalidProblem(f"g[{huge[0]}] is {g[huge[0]]:g}, which counts as infinite; drop or rescale that cone")
    return g


def _sizes(given: Data, rows: int) -> Indices:
    sizes = inputs.vector("sizes", [rows] * (rows > 0) if given is None else given)
    if len(wrong := np.flatnonzero((sizes < 1) | (sizes % 1 != 0))):
        raise InvalidProblem(f"sizes[{wrong[0]}] is {sizes[wrong[0]]:g}; a cone has a whole number of rows, 1 or more")
    if given is not None and np.ndim(given) == 0:
        if rows % sizes[0]:
            raise InvalidProblem(f"F has {rows} rows, which do not make whole cones of size {sizes[0]:g}")
        sizes = np.full(int(rows // sizes[0]), sizes[0])
    if sizes.sum() != rows:
        raise InvalidProblem(f"the sizes add up to {sizes.sum():g}, but F has {rows} rows; each row is in one cone")
    out = sizes.astype(np.int32)
    out.setflags(write=False)
    return out
