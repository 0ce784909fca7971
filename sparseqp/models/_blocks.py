"""Sparse matrices from their blocks, always as `Sparse`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp._types import Data, Sparse, Vector


def diagonal(values: Data) -> Sparse:
    return sp.csc_array(sp.diags_array(np.asarray(values, dtype=np.float64)))


def identity(size: int) -> Sparse:
    return diagonal(np.ones(size))


def zeros(rows: int, columns: int) -> Sparse:
    return sp.csc_array((rows, columns), dtype=np.float64)


def blocks(rows: Sequence[Sequence[Any]]) -> Sparse:
    """Blocks may be sparse, dense, or None for zero."""
    grid: Any = [[None if block is None else sp.coo_array(block) for block in row] for row in rows]
    return sp.csc_array(sp.block_array(grid), dtype=np.float64)


def stacked(parts: Sequence[Vector | Sparse], columns: int) -> Sparse:
    """One part above the next, each filled out with zeros on its right."""
    entries = [sp.coo_array(part) for part in parts if part.shape[0]]
    if not entries:
        return zeros(0, columns)
    tops = np.cumsum([0] + [part.shape[0] for part in entries])
    row = np.concatenate([part.row + top for part, top in zip(entries, tops, strict=False)])
    column, data = np.concatenate([part.col for part in entries]), np.concatenate([part.data for part in entries])
    return sp.csc_array((data, (row, column)), shape=(int(tops[-1]), columns))


def block_diagonal(*parts: Sparse) -> Sparse:
    return sp.csc_array(sp.block_diag(parts))


def kron(left: Any, right: Any) -> Sparse:
    # Left to choose its format, SciPy would store the zeros of a fairly dense right factor.
    return sp.csc_array(sp.kron(left, right, format="coo"), dtype=np.float64)


def times(M: Any, dense: Vector) -> Vector:
    """M @ dense, which SciPy's type hints cannot tell is dense."""
    return np.asarray(M @ dense)
