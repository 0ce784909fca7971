"""Turns data as people pass it into private, read-only, canonical arrays."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp._base.sparse import diagonal_and_radius, from_dense, is_canonical, is_symmetric, symmetrised, transpose
from sparseqp._base.vectors import checked_copy, largest
from sparseqp._errors import InvalidProblem
from sparseqp._types import LARGEST_INDEX, Csc, Data, Sparse, Vector

# Public files write infinity as 1e20, less rounding.
INFINITE_LIMIT = 9e19
# P[i, j] and P[j, i] may differ by this share of their natural size: a few roundings in single precision.
ROUNDING_ASYMMETRY = 1e-6
# Entries this far below the largest are the noise of whatever computed P.
NOISE_ASYMMETRY = 1e-13
FLOAT = np.dtype(np.float64)


def number(name: str, value: Data) -> float:
    if type(value) is float and -inf < value < inf:
        return value
    return float(vector(name, value, 1)[0])


def vector(name: str, values: Data, size: int | None = None) -> Vector:
    """A finite vector."""
    out, top = checked_copy(_as_vector(name, values, size), inf)
    if not top < inf:
        index = int(np.flatnonzero(~np.isfinite(out))[0])
        raise InvalidProblem(f"{name}[{index}] is {out[index]}; every entry of {name} must be a finite number")
    return out


def limits(name: str, values: Data, size: int, absent: float) -> Vector:
    """A vector of limits, from a vector, a scalar for all, or None."""
    given = np.full(size, absent) if values is None else _as_vector(name, values, size, broadcast=True)
    out, top = checked_copy(given, INFINITE_LIMIT)
    if not top <= inf:
        index = int(np.flatnonzero(np.isnan(out))[0])
        raise InvalidProblem(f"{name}[{index}] is nan; write {absent} where there is no limit")
    return out


def matrix(name: str, values: Data, columns: int | None = None) -> Csc:
    """A finite matrix. None has no rows, and a 1-D array is one row. Stored zeros keep their place."""
    if values is None:
        out = zero_matrix(0, columns or 0)
    else:
        out = _from_sparse(name, values) if sp.issparse(values) else _from_dense(name, values, columns)
    if columns is not None and len(out.indptr) != columns + 1:
        if out.rows:
            raise InvalidProblem(
                f"{name} has shape ({out.rows}, {out.columns}), but there are {columns} variables; "
                "it needs one column for each"
            )
        out = zero_matrix(0, columns)
    if not largest(out.data) < inf:
        entry = int(np.flatnonzero(~np.isfinite(out.data))[0])
        where = f"{name}[{out.indices[entry]}, {out.column_indices()[entry]}]"
        raise InvalidProblem(f"{where} is {out.data[entry]}; every entry of {name} must be a finite number")
    return frozen(out)


def dense_matrix(name: str, values: Data) -> Vector:
    """A finite array, checked as `matrix` would but without the cost of compressing it."""
    out = _real(name, values)
    if not largest(out.ravel()) < inf:
        matrix(name, out)  # words the refusal
    return out


def is_dense(values: Data) -> bool:
    """Whether a matrix was given entry by entry, so that its zeros are values and not structure."""
    return not sp.issparse(values) and has_entries(values)


def has_entries(values: Data) -> bool:
    try:
        return values is not None and np.size(values) > 0
    except ValueError:
        return True  # a ragged list, which whoever reads it refuses by name


def symmetric_matrix(name: str, values: Data, size: int, may_be_triangle: bool = False) -> Csc:
    """A full symmetric matrix; None is zero."""
    out = matrix(name, values, size)
    if out.rows == 0:
        return frozen(zero_matrix(size, size))
    if out.rows != size:
        raise InvalidProblem(f"{name} has shape ({out.rows}, {size}); it must be square, ({size}, {size})")
    if is_symmetric(out):
        return out
    if may_be_triangle and is_triangular(out):
        return frozen(_mirrored(out, off_diagonal_share=1.0))
    # In a semidefinite matrix |P[i, j]| ≤ √(P[i, i] P[j, j]), which makes the test free of units.
    roots, noise = np.sqrt(np.abs(diagonal_and_radius(out)[0])), NOISE_ASYMMETRY * largest(out.data)
    if (means := symmetrised(out, roots, ROUNDING_ASYMMETRY, noise)) is not None:
        return frozen(out.with_data(means))
    _refuse_asymmetry(name, out, roots, noise)
    return frozen(_mirrored(out, off_diagonal_share=0.5))


def mirrored_triangle(triangle: Data) -> Sparse:
    half = matrix("the triangle", triangle)
    if half.rows != half.columns:
        raise InvalidProblem(f"the triangle has shape ({half.rows}, {half.columns}); it must be square")
    if not is_triangular(half):
        raise InvalidProblem("from_triangle was given nonzeros on both sides of the diagonal; pass one triangle")
    return _mirrored(half, off_diagonal_share=1.0).to_scipy()


def is_triangular(M: Csc) -> bool:
    side = (M.indices - M.column_indices())[M.data != 0]
    return bool((side >= 0).all() or (side <= 0).all())


def names(name: str, values: Iterable[str] | None, size: int) -> tuple[str, ...] | None:
    if values is None:
        return None
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InvalidProblem(f"{name} must be a sequence of {size} strings, not {values!r}")
    out = tuple(map(str, values))
    if len(out) != size:
        raise InvalidProblem(f"{name} has {len(out)} entries; it needs {size}")
    return out


def zero_matrix(rows: int, columns: int) -> Csc:
    return Csc(rows, np.zeros(columns + 1, np.int32), np.empty(0, np.int32), np.empty(0))


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array


def frozen(M: Csc) -> Csc:
    read_only(M.indptr)
    read_only(M.indices)
    read_only(M.data)
    return M


def unpickled(state: dict[str, Any]) -> dict[str, Any]:
    """Pickling forgets that an array was read-only, and may leave it unaligned in a buffer that others own."""
    fields = state.copy()
    for key, value in state.items():
        if isinstance(value, Csc):
            fields[key] = frozen(Csc(value.rows, value.indptr.copy(), value.indices.copy(), value.data.copy()))
        elif isinstance(value, np.ndarray):
            fields[key] = read_only(value.copy())
    return fields


def _real(name: str, values: Data) -> Vector:
    """A fresh C-ordered float64 copy."""
    if type(values) is np.ndarray and values.dtype == FLOAT:
        return values.copy()
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise InvalidProblem(f"{name} has masked entries; fill them with numbers first")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and any(isinstance(value, complex | np.complexfloating) for value in array.flat):
            array = array.astype(complex)  # NumPy would drop the imaginary parts with only a warning.
        if array.dtype.kind in "biufO":
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidProblem(f"{name} must be a rectangular array of real numbers: {error}") from None
    found = "complex" if array.dtype.kind == "c" else f"of type {array.dtype}"
    raise InvalidProblem(f"{name} is {found}; it must hold real numbers")


def flat(name: str, values: Data, size: int | None, broadcast: bool = False) -> Vector:
    """A fresh vector, whose entries may be anything."""
    return _as_vector(name, values, size, broadcast).copy()


def _as_vector(name: str, values: Data, size: int | None, broadcast: bool = False) -> Vector:
    if type(values) is np.ndarray and values.dtype == FLOAT and values.shape == (size,) and values.flags.carray:
        return values
    if values is None:
        raise InvalidProblem(f"{name} is None; it must hold numbers")
    if hasattr(values, "tocoo") and min((*values.shape, 1)[:2]) <= 1:
        values = _from_sparse(name, values).to_scipy().toarray()
    out = _real(name, values)
    if out.ndim == 0 and broadcast and size is not None:
        return np.full(size, out)
    if out.ndim != 1:
        if out.size and out.size != max(out.shape, default=1):
            raise InvalidProblem(f"{name} has shape {out.shape}; it must be a vector")
        out = out.flatten()
    if size is not None and len(out) != size:
        raise InvalidProblem(f"{name} has {len(out)} entries; it needs {size}")
    return out


def _from_dense(name: str, values: Data, columns: int | None) -> Csc:
    is_laid_out = type(values) is np.ndarray and values.dtype == FLOAT and values.flags.forc and values.flags.aligned
    dense = values if is_laid_out else _real(name, values)
    if dense.ndim > 2:
        raise InvalidProblem(f"{name} has shape {dense.shape}; it must be a matrix")
    if dense.ndim < 2:
        dense = dense.reshape((-1, 1) if columns == 1 or dense.size == 0 else (1, -1))
    try:
        return Csc(dense.shape[0], *from_dense(dense))
    except OverflowError as error:
        raise InvalidProblem(f"{name} has {error} nonzeros; at most {LARGEST_INDEX} are supported") from None


def _from_sparse(name: str, M: Any) -> Csc:
    shape = M.shape
    if len(shape) > 2 or max(shape) > LARGEST_INDEX:
        raise InvalidProblem(f"{name} has shape {shape}; it must be a matrix with sides of at most {LARGEST_INDEX}")
    if (layout := M.format) in ("csc", "csr") and len(shape) == 2:
        rows, columns = shape if layout == "csc" else shape[::-1]
        indptr, indices, data = M.indptr, M.indices, _real(name, M.data)
        is_sound = indptr.shape == (columns + 1,) and data.ndim == 1 and data.shape == indices.shape
        if is_sound and indptr.dtype == indices.dtype == np.int32:
            copy = Csc(rows, indptr.copy(), indices.copy(), data)
            if is_canonical(rows, copy.indptr, copy.indices):
                return copy if layout == "csc" else Csc(columns, *transpose(copy))
    _refuse_corrupt_indices(name, M)
    try:
        entries = M.tocoo().reshape((1, -1) if len(shape) == 1 else shape)
    except (TypeError, ValueError) as error:
        raise InvalidProblem(f"{name} has corrupt index arrays: {error}; build the matrix again") from None
    _refuse_corrupt_indices(name, entries)
    # Converted before duplicates are summed, as small integers would overflow.
    return _from_entries(name, _real(name, entries.data), entries.row, entries.col, entries.shape)


def _from_entries(name: str, data: Vector, row: NDArray[Any], column: NDArray[Any], shape: tuple[int, int]) -> Csc:
    out = sp.csc_array((data, (row, column)), shape=shape)
    out.sum_duplicates()
    if out.nnz > LARGEST_INDEX:
        raise InvalidProblem(f"{name} has {out.nnz} nonzeros; at most {LARGEST_INDEX} are supported")
    return Csc(shape[0], out.indptr.astype(np.int32), out.indices.astype(np.int32), out.data)


def _refuse_corrupt_indices(name: str, M: Any) -> None:
    """SciPy's own conversions trust index arrays, so they are checked before any is called."""

    def require(sound: object, fault: str) -> None:
        if not sound:
            raise InvalidProblem(f"{name} has corrupt index arrays: {fault}; build the matrix again")

    def require_within(label: str, index: NDArray[Any], size: int) -> None:
        require(index.ndim == 1 and index.dtype.kind in "iu", f"{label} is not a vector of integers")
        if (outside := np.flatnonzero((index < 0) | (index >= size))).size:
            require(False, f"{label}[{outside[0]}] is {index[outside[0]]}, outside 0 to {size - 1}")

    rows, columns = (1, *M.shape)[-2:]
    if M.format == "coo":
        require(len(M.row) == len(M.col) == len(M.data), "row, col and data differ in length")
        require_within("row", M.row, rows)
        require_within("col", M.col, columns)
    elif M.format in ("csc", "csr", "bsr"):
        height, width = M.blocksize if M.format == "bsr" else (1, 1)
        major, minor = (columns, rows) if M.format == "csc" else (rows // height, columns // width)
        require(len(M.indices) == len(M.data), "indices and data differ in length")
        require(M.indptr.shape == (major + 1,), f"indptr needs {major + 1} entries")
        require_within("indptr", M.indptr, len(M.indices) + 1)
        require(M.indptr[0] == 0 and (M.indptr[1:] >= M.indptr[:-1]).all(), "indptr must rise from 0")
        require(M.indptr[-1] == len(M.indices), "indptr must end at the number of entries")
        require_within("indices", M.indices, minor)


def _mirrored(M: Csc, off_diagonal_share: float) -> Csc:
    row, column = M.indices, M.column_indices()
    off = row != column
    data = np.where(off, off_diagonal_share * M.data, M.data)
    return _from_entries(
        "P", np.r_[data, data[off]], np.r_[row, column[off]], np.r_[column, row[off]], (M.rows, M.rows)
    )


def _refuse_asymmetry(name: str, M: Csc, roots: Vector, noise: float) -> None:
    full = M.to_scipy()
    skew = (full - full.T).tocoo()
    allowed = ROUNDING_ASYMMETRY * roots[skew.row] * roots[skew.col] + noise
    if (plain := np.flatnonzero(np.abs(skew.data) > allowed)).size:
        i, j = int(skew.row[plain[0]]), int(skew.col[plain[0]])
        kind = "triangular" if is_triangular(M) else "not symmetric"
        raise InvalidProblem(
            f"{name} is {kind} ({name}[{i}, {j}] = {full[i, j]:g} but {name}[{j}, {i}] = {full[j, i]:g}), which is "
            f"ambiguous; pass sparseqp.from_triangle({name}) if it is one triangle of a symmetric matrix, "
            f"or ({name} + {name}.T) / 2 if its quadratic form is meant as it stands"
        )
