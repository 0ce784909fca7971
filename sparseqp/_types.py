"""The array types that every layer shares."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
Positions: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Guess: TypeAlias = NDArray[np.int8]  # for each node: 1 at its upper limit, −1 at its lower, 0 between
Sparse: TypeAlias = "sp.csc_array[np.float64]"
Intervals: TypeAlias = tuple[Vector, Vector]  # the lower and the upper limit of each node
# Whatever users pass as a matrix or a vector: lists, NumPy, pandas, any SciPy format.
Data: TypeAlias = Any

EPSILON = float(np.finfo(np.float64).eps)
# A diagonal entry this far beyond any other pins a variable, or frees a row, to the last bit.
DECOUPLED = 1e40
LARGEST_INDEX = int(np.iinfo(np.int32).max)


class Csc(NamedTuple):
    """Compressed columns, sorted and free of duplicates, without the fixed cost of a SciPy object."""

    rows: int
    indptr: Indices
    indices: Indices
    data: Vector

    @property
    def columns(self) -> int:
        return len(self.indptr) - 1

    def with_data(self, data: Vector) -> Csc:
        return Csc(self.rows, self.indptr, self.indices, data)

    def has_pattern_of(self, other: Csc) -> bool:
        pairs = ((self.indptr, other.indptr), (self.indices, other.indices))
        return self.rows == other.rows and all(a is b or np.array_equal(a, b) for a, b in pairs)

    def column_indices(self) -> Indices:
        """The column of each stored entry."""
        return np.repeat(np.arange(self.columns, dtype=np.int32), np.diff(self.indptr))

    def to_scipy(self) -> Sparse:
        """A SciPy view on the same arrays."""
        matrix = sp.csc_array((self.data, self.indices, self.indptr), shape=(self.rows, self.columns))
        matrix.has_canonical_format = True
        return matrix


class Saddle(NamedTuple):
    """The symmetric matrix K = [P Cᵀ; C 0], both triangles.

    Its columns are called nodes: first the n variables, then the rows of C. So one structure gives
    access to C by column and by row. `split[j]` is where C's entries begin in the column of variable j.
    """

    K: Csc
    split: Indices

    @property
    def variables(self) -> int:
        return len(self.split)

    @property
    def size(self) -> int:
        return self.K.rows

    def with_data(self, data: Vector) -> Saddle:
        return Saddle(self.K.with_data(data), self.split)


class Panels(NamedTuple):
    """The pattern of a blocked factor: runs of columns, each stored as a rectangle with the rows listed below it."""

    first: Indices
    row_start: NDArray[np.int64]
    rows: Indices
    value_start: NDArray[np.int64]


def indices_of(mask: Mask) -> Indices:
    """Where it is true, in the width that kernels take."""
    return mask.nonzero()[0].astype(np.int32)
