"""Cholesky factors of the many small blocks of a block-diagonal matrix."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt
from libc.string cimport memset

import numpy as np

from sparseqp._base.arrays cimport (
    ANY, Matrix, doubles, ints, leading, new_doubles, new_ints, unset_doubles, unset_ints, view
)

cnp.import_array()


def small_roots(matrix, starts, double least):
    """R with RᵀR + E = Q, for a semidefinite Q with a unit diagonal and blocks that begin at `starts`.

    Returns R's three arrays, and the Frobenius norm of each block of E. A block pivots only if it must, as a diagonal
    entry of its factor would be under `least`; it then stops at its rank, and leaves its last rows empty.
    """
    cdef Matrix M = view(matrix)
    sizes = np.diff(starts).astype(np.int64)
    if starts[0] != 0 or starts[len(sizes)] != M.columns or (sizes < 0).any():
        raise ValueError("the blocks must cover the matrix")
    cdef Py_ssize_t count = len(sizes), widest = sizes.max(initial=0), room = (sizes * (sizes + 1) // 2).sum()
    indptr, indices, data = new_ints(M.columns + 1), unset_ints(room), unset_doubles(room)
    errors, scratch = new_doubles(count), new_doubles(2 * widest * widest)
    cdef int* first = ints(starts, count + 1)
    cdef int* end = ints(indptr, ANY) + 1
    cdef int* row = ints(indices, ANY)
    cdef double* value = doubles(data, ANY)
    cdef double* error = doubles(errors, ANY)
    cdef double* rest = doubles(scratch, ANY)
    cdef double* root = rest + widest * widest
    cdef Py_ssize_t k, i, j, size, rank, filled = 0
    for k in range(count):
        size = first[k + 1] - first[k]
        _load(M, first[k], size, rest)
        rank = _eliminate(rest, root, size, least * least, False)
        if rank < size:
            _load(M, first[k], size, rest)
            rank = _eliminate(rest, root, size, size * DBL_EPSILON, True)
        for i in range(size * size):
            error[k] += rest[i] * rest[i]
        error[k] = sqrt(error[k])
        for j in range(size):
            for i in range(rank):
                if root[i * size + j]:
                    row[filled], value[filled] = first[k] + i, root[i * size + j]
                    filled += 1
            end[first[k] + j] = filled
    return indptr, leading(indices, filled), leading(data, filled), errors


cdef int _load(Matrix M, Py_ssize_t first, Py_ssize_t size, double* block) except -1:
    cdef Py_ssize_t j, p
    memset(block, 0, size * size * sizeof(double))
    for j in range(size):
        for p in range(M.start[first + j], M.start[first + j + 1]):
            if not first <= M.row[p] < first + size:
                raise ValueError("an entry lies outside its block")
            block[j * size + M.row[p] - first] = M.value[p]
    return 0


cdef Py_ssize_t _eliminate(double* rest, double* root, Py_ssize_t size, double least, bint pivots) noexcept:
    """Moves one row at a time from `rest` to `root`, while the pivots are above `least`. Returns how many."""
    cdef Py_ssize_t step, pivot, i, j
    cdef double length
    cdef double* row
    for step in range(size):
        pivot, row = step, root + step * size
        for j in range(size if pivots else 0):
            if rest[j * (size + 1)] > rest[pivot * (size + 1)]:
                pivot = j
        if not rest[pivot * (size + 1)] > least:
            return step
        length = sqrt(rest[pivot * (size + 1)])
        for j in range(size):
            row[j] = rest[pivot * size + j] / length if rest[pivot * size + j] else 0
        for i in range(size):
            for j in range(size if row[i] else 0):
                rest[i * size + j] -= row[i] * row[j]
        for j in range(size):
            rest[pivot * size + j] = rest[j * size + pivot] = 0
    return size
