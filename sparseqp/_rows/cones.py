"""Cones as the user states them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp import _inputs as inputs
from sparseqp._cones.protocol import Cone, ConeSet
from sparseqp._errors import InvalidProblem
from sparseqp._rows.kinds import EXPONENTIAL, KINDS, POWER, SECOND_ORDER, Kind
from sparseqp._rows.sorted_cones import SortedCones, sort_by_kind
from sparseqp._types import LARGEST_INDEX, Csc, Data, Indices, Mask, Positions, Sparse, Vector


class ConicBlock(NamedTuple):
    """F x + g lies in this cone."""

    cone: ConeSet
    F: Csc
    g: Vector
    rows: slice  # among those of all cones
    pieces: range  # likewise, their numbers


class SortedBlock(NamedTuple):
    """F x + g lies in the product of these factors, one of each kind."""

    factors: tuple[Cone, ...]
    F: Csc
    g: Vector
    rows: Positions | slice  # the user's, in this order


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Cones:
    """Cone constraints, any number of them in one object: second-order ones, or `exponential` or `power` ones.

    F x + g is cut into consecutive pieces of these `sizes`. In each piece, the first entry must be at least the
    Euclidean norm of the others. One size serves for all pieces, and without `sizes` there is one piece.
    """

    _F: Csc
    g: Vector
    sizes: Indices
    names: tuple[str, ...] | None
    exponents: Vector  # of each cone; 0 where it has none
    _codes: NDArray[np.int8]  # of their kinds
    _is_dense: Mask  # the rows that were given entry by entry, whose zeros are not stored, yet have gradients

    def __init__(self, F: Data, g: Data = None, sizes: Data = None, *, names: Iterable[str] | None = None) -> None:
        is_dense, F = inputs.is_dense(F), inputs.matrix("F", F)
        g, sizes = _shift(g, F.rows), _sizes(sizes, F.rows)
        vars(self).update(_F=F, g=g, sizes=sizes, names=inputs.names("names", names, len(sizes)))
        vars(self).update(_codes=np.zeros(len(sizes), np.int8), exponents=inputs.read_only(np.zeros(len(sizes))))
        vars(self).update(_is_dense=np.full(F.rows, is_dense))

    @classmethod
    def exponential(cls, F: Data, g: Data = None, *, names: Iterable[str] | None = None) -> Cones:
        """Each three rows (u, v, w) of F x + g have v · exp(u / v) ≤ w with v > 0, or its limit u ≤ 0 = v ≤ w."""
        return _of_one_kind(EXPONENTIAL, F, g, 0.0, names)

    @classmethod
    def power(cls, F: Data, g: Data, exponents: Data, *, names: Iterable[str] | None = None) -> Cones:
        """Each three rows (u, v, w) of F x + g have uᵃ v¹⁻ᵃ ≥ |w| and u, v ≥ 0, with 0 < a < 1.

        `exponents` has an a for each cone, or is one for all.
        """
        return _of_one_kind(POWER, F, g, exponents, names)

    @classmethod
    def norm(cls, F: Data, g: Data = None, c: Data = None, d: float = 0.0, *, name: str | None = None) -> Cones:
        """The one cone ‖F x + g‖ ≤ cᵀx + d."""
        tail = cls(F, g)
        n = tail._F.columns
        head = inputs.matrix("c", inputs.vector("c", np.zeros(n) if c is None else c, n)[None, :])
        g = np.append(inputs.number("d", d), tail.g)
        cone = cls(stacked_rows([head, tail._F]).to_scipy(), g, names=None if name is None else [name])
        vars(cone).update(_is_dense=np.append(inputs.is_dense(c), tail._is_dense))
        return cone

    @property
    def F(self) -> Sparse:
        return self._F.to_scipy()

    @property
    def kinds(self) -> tuple[str, ...]:
        """Of each cone: "second-order", "exponential" or "power"."""
        return tuple(KINDS[code].name for code in self._codes.tolist())

    @cached_property
    def _sorted(self) -> SortedCones:
        return sort_by_kind(self._codes, self.sizes, self.exponents)

    @cached_property
    def _sorted_F(self) -> Csc:
        rows = self._sorted.rows
        return self._F if isinstance(rows, slice) else inputs.matrix("F", self.F[rows])

    def replace(self, *, F: Data = None, g: Data = None) -> Cones:
        """The same cones with another F, g or both."""
        matrix = self._F if F is None else inputs.matrix("F", F, self._F.columns)
        if matrix.rows != len(self.g):
            raise InvalidProblem(f"F has {matrix.rows} rows; these cones need {len(self.g)}")
        cones = object.__new__(Cones)
        vars(cones).update(vars(self), _F=matrix, g=self.g if g is None else _shift(g, len(self.g)))
        if F is not None:
            vars(cones).pop("_sorted_F", None)
            vars(cones).update(_is_dense=np.full(matrix.rows, inputs.is_dense(F)))
        return cones

    def split(self, vector: Data) -> list[Vector]:
        """The piece of each cone, from a vector such as `Result.z_cone` or F x + g."""
        return np.split(inputs.flat("the vector", vector, len(self.g)), self.sizes.cumsum())[:-1]

    def __len__(self) -> int:
        return len(self.sizes)

    def __reduce__(self) -> tuple[Any, ...]:
        kinds = (self._codes, self.exponents) if self._codes.any() else ()  # without them, earlier releases open it
        return _from_arrays, (self._F, self.g, self.sizes, self.names, *kinds), {"_is_dense": self._is_dense}

    def __repr__(self) -> str:
        return f"Cones({len(self)} cones, {len(self.g)} rows, {len(self._F.data)} nonzeros)"


def _from_arrays(F: Csc, g: Vector, sizes: Indices, names: tuple[str, ...] | None, *kinds: Data) -> Cones:
    """Pickles name this function."""
    cones = Cones(F.to_scipy(), g, sizes, names=names)
    return with_kinds(cones, *kinds) if kinds else cones


def _of_one_kind(kind: Kind, F: Data, g: Data, exponents: Data, names: Iterable[str] | None) -> Cones:
    matrix = inputs.matrix("F", F)
    if matrix.rows % kind.rows:
        raise InvalidProblem(f"F has {matrix.rows} rows, but each {kind.name} cone takes {kind.rows}")
    cones = Cones(matrix.to_scipy(), g, kind.rows, names=names)
    vars(cones).update(_is_dense=np.full(matrix.rows, inputs.is_dense(F)))
    exponents = inputs.flat(f"exponents, one for each {kind.name} cone,", exponents, len(cones), broadcast=True)
    return with_kinds(cones, np.full(len(cones), kind.code), exponents)


def with_kinds(cones: Cones, codes: Data, exponents: Data) -> Cones:
    """These rows and sizes as cones of other kinds, given by a code and an exponent for each."""
    if len(wrong := np.flatnonzero(~np.isin(codes, range(len(KINDS))))):
        raise InvalidProblem(f"cone {wrong[0]} is of kind {codes[wrong[0]]}, which is unknown")
    codes, exponents = np.array(codes, np.int8), np.array(exponents, float)
    for kind in KINDS:
        is_own = codes == kind.code
        if not kind.has_exponent:
            exponents[is_own] = 0.0
        elif len(wrong := np.flatnonzero(is_own & ~((exponents > 0) & (exponents < 1)))):
            cause = f"has the exponent {exponents[wrong[0]]:g}; it must lie strictly between 0 and 1"
            raise InvalidProblem(f"{kind.name} cone {_label(cones, wrong[0])} {cause}")
        if kind.rows and len(wrong := np.flatnonzero(is_own & (cones.sizes != kind.rows))):
            cause = f"has {cones.sizes[wrong[0]]} rows; it needs {kind.rows}"
            raise InvalidProblem(f"{kind.name} cone {_label(cones, wrong[0])} {cause}")
    out = object.__new__(Cones)
    vars(out).update(_F=cones._F, g=cones.g, sizes=cones.sizes, names=cones.names, _is_dense=cones._is_dense)
    vars(out).update(_codes=codes, exponents=inputs.read_only(exponents))
    return out


def _label(cones: Cones, index: int) -> str:
    return f"{index} ({cones.names[index]!r})" if cones.names else str(index)


def restated(
    cones: Cones, F: Data, g: Data = None, kept: Mask | slice = slice(None), names: Iterable[str] | None = None
) -> Cones:
    """The cones that are `kept`, on other rows, which may have other columns."""
    return with_kinds(Cones(F, g, cones.sizes[kept], names=names), cones._codes[kept], cones.exponents[kept])


def codes_of(cones: Cones) -> NDArray[np.int8]:
    """Each cone's place in `KINDS`."""
    return cones._codes


def pattern_of_gradient(cones: Cones) -> Csc:
    """That of F, with every entry of the rows that were given dense."""
    F, rows = cones._F, np.flatnonzero(cones._is_dense)
    if not len(rows):
        return F
    full = sp.csc_array(
        (np.ones(len(rows) * F.columns), np.tile(rows, F.columns), len(rows) * np.arange(F.columns + 1)), cones.F.shape
    )
    return inputs.matrix("F", full + F.with_data(np.ones(len(F.data))).to_scipy())


def other_kinds(cones: Cones | None) -> list[str]:
    """The names of those among them that are not second-order."""
    codes = [] if cones is None else np.unique(cones._codes).tolist()
    return [KINDS[code].name for code in codes if code != SECOND_ORDER.code]


def sorted_by_kind(cones: Cones) -> SortedBlock:
    factors, rows, _ = cones._sorted
    return SortedBlock(factors, cones._sorted_F, cones.g[rows], rows)


def blocks_of(cones: Cones | None) -> list[ConicBlock]:
    """All of them as one block in the user's order, if there are any."""
    if cones is None:
        return []
    return [ConicBlock(cones._sorted.as_given, cones._F, cones.g, slice(0, len(cones.g)), range(len(cones)))]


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
    rows = Cones(stacked_rows([part._F for part in parts]).to_scipy(), g, sizes, names=names if any(names) else None)
    vars(rows).update(_is_dense=np.concatenate([part._is_dense for part in parts]))
    codes = np.concatenate([part._codes for part in parts])
    return with_kinds(rows, codes, np.concatenate([part.exponents for part in parts]))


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
