"""Tall tables brought down to their triangular factor, which has the same sums of squares."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr
from scipy.linalg.lapack import dgeqrt

from sparseqp._types import EPSILON, Sparse, Vector

# QR works on the zeros too. Below this share of nonzeros that outweighs what the iterations would spend on the table.
LEAST_DENSITY = 0.1
# Rows factored at a time: few enough to stay in cache, and to spare a dense copy of a sparse table.
BLOCK_ROWS = 2048
# Each block carries the triangle so far, which is a small part of its work if it has this many rows to a column.
ROWS_PER_COLUMN = 8
# Columns to a block reflector, LAPACK's usual choice.
PANEL = 32
# Rounding in a column of R, relative to its size, is about ε √rows. What is within this many times that is no data.
NOISE_MARGIN = 4.0


def _is_worth_compressing(X: Vector | Sparse) -> bool:
    rows, columns = X.shape
    nonzeros = np.count_nonzero(X) if isinstance(X, np.ndarray) else X.count_nonzero()
    return bool(rows > columns and nonzeros > max(columns * (columns + 1) / 2, LEAST_DENSITY * rows * columns))


def compressed(X: Vector | Sparse, y: Vector) -> tuple[Sparse, Vector, float]:
    """(R, c, floor) with ½‖X w − y‖² = ½‖R w − c‖² + floor for all w. R is X itself unless the triangle is smaller."""
    if not _is_worth_compressing(X):
        return sp.csc_array(X), y, 0.0
    triangle = _triangular_factor(X, y[:, None])
    Q, R = _without_rounding(triangle[:, :-1], len(y))
    c, rest = np.split(Q.T @ triangle[:, -1], [len(R)])
    return sp.csc_array(R), c, 0.5 * float(rest @ rest)


def _triangular_factor(*parts: Vector | Sparse) -> Vector:
    """R with ‖R v‖ = ‖M v‖ for all v, where M is the parts side by side and is at least as tall as wide.

    Reflections keep each column of M to its own rounding, whereas MᵀM would square the condition number.
    """
    tables: list[Any] = [part if isinstance(part, np.ndarray) else sp.csr_array(part) for part in parts]
    edges = np.cumsum([0] + [table.shape[1] for table in tables])
    rows, columns = tables[0].shape[0], int(edges[-1])
    R, step = np.empty((0, columns)), max(BLOCK_ROWS, ROWS_PER_COLUMN * columns)
    for start in range(0, rows, step):
        stack = np.empty((len(R) + min(step, rows - start), columns), order="F")
        stack[: len(R)] = R
        for table, left, right in zip(tables, edges, edges[1:], strict=False):
            block = table[start : start + step]
            stack[len(R) :, left:right] = block if isinstance(block, np.ndarray) else block.toarray()
        R = np.triu(dgeqrt(min(PANEL, columns), stack, overwrite_a=True)[0][:columns])
    return R


def _without_rounding(M: Vector, samples: int) -> tuple[Vector, Vector]:
    """(Q, R) with M = Q [R; 0] to rounding, where R has independent rows and no entry that is mere rounding.

    Dependent columns leave such entries, and the solver would fit huge coefficients to them. Pivoting on columns of one
    size moves the rows that hold nothing else to the bottom, whatever the units.
    """
    sizes = np.hypot.reduce(M, axis=0)
    sizes[sizes == 0] = 1.0
    Q, T, order = qr(M / sizes, pivoting=True)
    T[np.abs(T) <= NOISE_MARGIN * EPSILON * math.sqrt(samples)] = 0.0
    return Q, T[: np.count_nonzero(T.diagonal()), np.argsort(order)] * sizes
