"""The array types that every layer shares."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = "sp.csc_array[np.float64]"
# Whatever users pass as a matrix or a vector: lists, NumPy, pandas, any SciPy format.
Data: TypeAlias = Any

EPSILON = float(np.finfo(np.float64).eps)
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

    def column_indices(self) -> Indices:
        """The column of each stored entry."""
        return np.repeat(np.arange(self.columns, dtype=np.int32), np.diff(self.indptr))

    def to_scipy(self) -> Sparse:
        """A SciPy view on the same arrays."""
        matrix = sp.csc_array((self.data, self.indices, self.indptr), shape=(self.rows, self.columns))
        matrix.has_canonical_format = True
        return matrix
