"""Products with, and questions about, a matrix in compressed columns."""

cimport numpy as cnp
from libc.math cimport fabs

from .arrays cimport Matrix, doubles, ints, new_doubles, new_ints, view

cnp.import_array()


def is_canonical(int rows, indptr, indices):
    """Whether the index arrays are sound, sorted and free of duplicates. Safe on any content."""
    cdef Py_ssize_t j, p, columns = len(indptr) - 1, count = len(indices)
    cdef int* start = ints(indptr, 1)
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
    cdef Py_ssize_t j, p
    cdef double total
    for j in range(M.columns):
        total = 0
        for p in range(M.start[j], M.start[j + 1]):
            total += M.value[p] * v[M.row[p]]
        out[j] = total
    return product


def diagonal_and_radius(matrix):
    """The diagonal of a square matrix, and each column's sum of magnitudes off it."""
    cdef Matrix M = view(matrix)
    diagonal, radius = new_doubles(M.columns), new_doubles(M.columns)
    cdef double* on = doubles(diagonal, M.columns)
    cdef double* off = doubles(radius, M.columns)
    cdef Py_ssize_t j, p
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            if M.row[p] == j:
                on[j] = M.value[p]
            else:
                off[j] += fabs(M.value[p])
    return diagonal, radius


def spread(matrix, wider):
    """The values of a matrix laid on a wider pattern, or None if that pattern lacks one of its nonzeros."""
    cdef Matrix M = view(matrix), W = view(wider)
    values = new_doubles(W.start[W.columns])
    cdef double* out = doubles(values, 0)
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


def to_dense(matrix):
    """In column-major order."""
    cdef Matrix M = view(matrix)
    dense = new_doubles(<Py_ssize_t>M.rows * M.columns)
    cdef double* out = doubles(dense, 0)
    cdef Py_ssize_t j, p
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            out[j * M.rows + M.row[p]] = M.value[p]
    return dense.reshape(M.columns, M.rows).T
