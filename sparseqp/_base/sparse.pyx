"""Products with, and questions about, a matrix in compressed columns."""

cimport numpy as cnp
from libc.math cimport fabs

import numpy as np

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, new_doubles, new_ints, view
from sparseqp._base.runs cimport summed

cnp.import_array()

cdef enum:
    # An array is read in bands of this many rows, whose lines stay in the cache from one column to the next.
    BAND = 64


def is_canonical(int rows, indptr, indices):
    """Whether the index arrays are sound, sorted and free of duplicates. Safe on any content."""
    cdef Py_ssize_t j, p, columns = len(indptr) - 1, count = len(indices)
    cdef int* start = ints(indptr, ANY)
    cdef int* row = ints(indices, count)
    cdef int last
    if start[0] != 0 or start[columns] != count:
        return False
    for j in range(columns):
        if not start[j] <= start[j + 1] <= count:
            return False
        last = -1
        for p in range(start[j], start[j + 1]):
            if not last < row[p] < rows:
                return False
            last = row[p]
    return True


def is_symmetric(matrix):
    """Whether a square canonical matrix equals its transpose, in pattern and in every bit."""
    cdef Matrix M = view(matrix)
    seen = new_ints(M.columns)
    cdef int* matched = ints(seen, M.columns)
    cdef Py_ssize_t i, j, p, mirror
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            i = M.row[p]
            mirror = M.start[i] + matched[i]
            if mirror >= M.start[i + 1] or M.row[mirror] != j or M.value[mirror] != M.value[p]:
                return False
            matched[i] += 1
    return True


def symmetrised(matrix, roots, double share, double noise):
    """The values of (M + Mᵀ) / 2 for a square canonical matrix.

    None if its pattern is not symmetric, or if M[i, j] and M[j, i] differ by over share · roots[i] · roots[j] + noise.
    """
    cdef Matrix M = view(matrix)
    seen, means = new_ints(M.columns), new_doubles(M.start[M.columns])
    cdef int* matched = ints(seen, M.columns)
    cdef double* root = doubles(roots, M.columns)
    cdef double* mean = doubles(means, ANY)
    cdef Py_ssize_t i, j, p, mirror
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            i = M.row[p]
            mirror = M.start[i] + matched[i]
            if mirror >= M.start[i + 1] or M.row[mirror] != j:
                return None
            if fabs(M.value[p] - M.value[mirror]) > share * root[i] * root[j] + noise:
                return None
            mean[p] = M.value[p] if i == j else 0.5 * M.value[p] + 0.5 * M.value[mirror]
            matched[i] += 1
    return means


def multiply(matrix, vector):
    """M v."""
    cdef Matrix M = view(matrix)
    product = new_doubles(M.rows)
    cdef double* v = doubles(vector, M.columns)
    cdef double* out = doubles(product, M.rows)
    cdef Py_ssize_t j, p
    cdef double weight
    for j in range(M.columns):
        weight = v[j]
        for p in range(M.start[j], M.start[j + 1]):
            out[M.row[p]] += M.value[p] * weight
    return product


def multiply_transposed(matrix, vector):
    """Mᵀ v."""
    cdef Matrix M = view(matrix)
    product = new_doubles(M.columns)
    cdef double* v = doubles(vector, M.rows)
    cdef double* out = doubles(product, M.columns)
    cdef Py_ssize_t j
    for j in range(M.columns):
        out[j] = summed(M.row, M.value, M.start[j], M.start[j + 1], v)
    return product


def diagonal_and_radius(matrix):
    """The diagonal of a square matrix, and each column's sum of magnitudes off it."""
    cdef Matrix M = view(matrix)
    diagonal, radius = new_doubles(M.columns), new_doubles(M.columns)
    cdef double* on = doubles(diagonal, M.columns)
    cdef double* off = doubles(radius, M.columns)
    cdef Py_ssize_t j, p
    cdef double total
    for j in range(M.columns):
        total = 0
        for p in range(M.start[j], M.start[j + 1]):
            if M.row[p] == j:
                on[j] = M.value[p]
            else:
                total += fabs(M.value[p])
        off[j] = total
    return diagonal, radius


def spread(matrix, wider):
    """The values of a matrix laid on a wider pattern, or None if that pattern lacks one of its nonzeros."""
    cdef Matrix M = view(matrix), W = view(wider)
    values = new_doubles(W.start[W.columns])
    cdef double* out = doubles(values, ANY)
    cdef Py_ssize_t j, p, place
    if M.columns != W.columns:
        return None
    for j in range(M.columns):
        place = W.start[j]
        for p in range(M.start[j], M.start[j + 1]):
            while place < W.start[j + 1] and W.row[place] < M.row[p]:
                place += 1
            if place < W.start[j + 1] and W.row[place] == M.row[p]:
                out[place] = M.value[p]
            elif M.value[p] != 0:
                return None
    return values


def transpose(matrix):
    """The arrays (indptr, indices, data) of Mᵀ."""
    cdef Matrix M = view(matrix)
    cdef Py_ssize_t i, j, p, count = M.start[M.columns]
    starts, indices, data = new_ints(<Py_ssize_t>M.rows + 2), new_ints(count), new_doubles(count)
    cdef int* slot = ints(starts, ANY)
    cdef int* row = ints(indices, ANY)
    cdef double* value = doubles(data, ANY)
    for p in range(count):
        slot[<Py_ssize_t>M.row[p] + 2] += 1
    for i in range(M.rows):
        slot[i + 2] += slot[i + 1]
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            i = M.row[p]
            row[slot[i + 1]], value[slot[i + 1]] = j, M.value[p]
            slot[i + 1] += 1
    return starts[: len(starts) - 1].copy(), indices, data


def to_dense(matrix):
    """In column-major order."""
    cdef Matrix M = view(matrix)
    dense = new_doubles(<Py_ssize_t>M.rows * M.columns)
    cdef double* out = doubles(dense, ANY)
    cdef Py_ssize_t j, p
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            out[j * M.rows + M.row[p]] = M.value[p]
    return dense.reshape(M.columns, M.rows).T


def from_dense(array):
    """The arrays (indptr, indices, data) of the nonzeros of a matrix in row-major or column-major order."""
    cdef Py_ssize_t i, j, top = 0, count = 0, rows = array.shape[0], columns = array.shape[1]
    cdef bint by_rows = array.flags.c_contiguous
    cdef double* entry = doubles(array if by_rows else array.T, rows * columns)
    cdef Py_ssize_t down = columns if by_rows else 1, across = 1 if by_rows else rows, band = BAND if by_rows else rows
    starts = new_ints(columns + 2)
    cdef int* slot = ints(starts, ANY)
    if by_rows:
        for i in range(rows):
            for j in range(columns):
                slot[j + 2] += entry[i * columns + j] != 0
    else:
        for j in range(columns):
            for i in range(rows):
                slot[j + 2] += entry[j * rows + i] != 0
    for j in range(columns):
        count += slot[j + 2]
        slot[j + 2] = count
    if count >> 31:
        raise OverflowError(count)
    indices, data = np.empty(count, np.int32), np.empty(count)
    cdef int* row = ints(indices, ANY)
    cdef double* value = doubles(data, ANY)
    while top < rows:
        for j in range(columns):
            count = slot[j + 1]
            for i in range(top, min(top + band, rows)):
                if entry[i * down + j * across] != 0:
                    row[count], value[count] = i, entry[i * down + j * across]
                    count += 1
            slot[j + 1] = count
        top += band
    return starts[: columns + 1].copy(), indices, data
