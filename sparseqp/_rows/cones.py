"""Second-order cones as the user states them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.protocol import Cone
from sparseqp._cones.second_order import SecondOrder
from sparseqp._errors import InvalidProblem
from sparseqp._types import LARGEST_INDEX, Csc, Data, Indices, Sparse, Vector


class ConicBlock(NamedTuple):
    """F x + g lies in this cone."""

    cone: Cone
    F: Csc
    g: Vector
    rows: slice  # among those of all cones
    pieces: range  # likewise, their numbers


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


def blocks_of(cones: Cones | None) -> list[ConicBlock]:
    """One for each kind of cone among them."""
    if cones is None:
        return []
    return [
        ConicBlock(SecondOrder(ConeLayout(cones.sizes)), cones._F, cones.g, slice(0, len(cones.g)), range(len(cones)))
    ]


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
