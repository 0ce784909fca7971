"""The data of a batch, and any run of its samples as one block-diagonal problem.

Arrays have a leading axis of samples, whose length is 1 where all share them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sparseqp._types import Csc, Data, Indices, Mask, Positions, Vector

# Small samples are solved together, up to about this many entries. By then Python's share of the time is small, and
# the loops are long enough to free the GIL for other groups. More would only leave the cache, and make every sample
# take the steps of the slowest.
GROUP_ENTRIES = 250_000


class Entries(NamedTuple):
    """Where the values of a sparse tensor stand."""

    shape: tuple[int, int, int]
    sample: Positions
    row: Positions
    column: Positions


class Matrices(NamedTuple):
    """One for each sample, on one pattern of compressed columns."""

    rows: int
    indptr: Indices
    indices: Indices
    data: Vector

    @classmethod
    def of_dense(cls, arrays: Vector, pattern: Mask) -> Matrices:
        column, row = pattern.T.nonzero()
        return cls._at(arrays.shape, row, column, arrays[:, row, column])

    @classmethod
    def of_sparse(cls, entries: Entries, values: Vector, symmetrise: bool) -> Matrices:
        (count, rows, _), sample, row, column = entries
        if symmetrise:
            sample, values = np.tile(sample, 2), np.tile(values / 2, 2)
            row, column = np.append(row, column), np.append(column, row)
        keys, places = np.unique(column * rows + row, return_inverse=True)
        data = np.bincount(sample * len(keys) + places, values, count * len(keys)).reshape(count, len(keys))
        column, row = np.divmod(keys, max(rows, 1))
        return cls._at(entries.shape, row, column, data)

    @classmethod
    def _at(cls, shape: tuple[int, ...], row: Positions, column: Positions, data: Any) -> Matrices:
        indptr = np.searchsorted(column, np.arange(shape[2] + 1))
        return cls(shape[1], indptr.astype(np.int32), row.astype(np.int32), np.ascontiguousarray(data, float))

    def block(self, group: range) -> Csc:
        shifts = np.arange(len(group), dtype=np.int32)[:, None]
        indptr = np.append(np.int32(0), self.indptr[1:] + shifts * len(self.indices))
        indices = (self.indices + shifts * self.rows).ravel()
        return Csc(len(group) * self.rows, indptr, indices, _joined(self.data, group))


class Samples(NamedTuple):
    size: int
    matrices: dict[str, Matrices]
    vectors: dict[str, Vector]

    def shapes(self) -> tuple[object, ...]:
        """What a solver or a warm start must share with this batch to be of use."""
        matrices = ((name, M.rows) for name, M in self.matrices.items())
        return (*matrices, *((name, vector.shape[1]) for name, vector in self.vectors.items()))

    def groups(self) -> list[range]:
        """Their length is a power of two, as that of most batches is, so that one analysis serves them all."""
        entries = sum(len(M.indices) for M in self.matrices.values()) + sum(v.shape[1] for v in self.vectors.values())
        length = 1 << max((GROUP_ENTRIES // max(entries, 1)).bit_length() - 1, 0)
        return [range(start, min(start + length, self.size)) for start in range(0, self.size, length)]

    def data_of(self, group: range) -> dict[str, Data]:
        blocks = {name: M.block(group) for name, M in self.matrices.items()}
        return blocks | {name: _joined(vector, group) for name, vector in self.vectors.items()}


def _joined(array: Vector, group: range) -> Vector:
    return np.tile(array[0], len(group)) if len(array) == 1 else array[group.start : group.stop].ravel()
