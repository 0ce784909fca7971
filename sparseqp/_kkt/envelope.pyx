"""Cholesky's factorization in the given order, within the envelope: each row from its first entry to the diagonal.

It needs no analysis, so it is the quickest way to test a small or a banded matrix.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt

from sparseqp._base.arrays cimport Matrix, doubles, release_gil, longs, new_doubles, new_longs, restore_gil, view
from sparseqp._base.wide cimport inner, wide

cnp.import_array()


cdef inline Py_ssize_t _first(Matrix* M, Py_ssize_t i) noexcept nogil:
    return min(M.row[M.start[i]], i) if M.start[i] < M.start[i + 1] else i


def envelope_size(matrix):
    """Of a symmetric matrix: the entries in the envelope, and at most how many multiply-adds the factor takes."""
    cdef Matrix M = view(matrix)
    cdef Py_ssize_t i
    cdef double width, entries = 0, products = 0
    for i in range(M.columns):
        width = i - _first(&M, i) + 1
        entries, products = entries + width, products + width * width / 2
    return entries, products


def has_cholesky_factor(matrix, double share, double shift):
    """Whether a symmetric matrix does, once each diagonal entry is raised by this share of its size and the shift."""
    cdef Matrix M = view(matrix)
    cdef Py_ssize_t i, p
    places = new_longs(M.columns + 1)
    cdef long long* origin = longs(places, 0)  # where each row would have its column 0
    cdef long long size = 0
    for i in range(M.columns):
        origin[i] = size - _first(&M, i)
        size = origin[i] + i + 1
    values = new_doubles(size)
    cdef double* L = doubles(values, 0)
    cdef bint is_definite
    cdef void* gil = release_gil(size)
    for i in range(M.columns):
        for p in range(M.start[i], M.start[i + 1]):
            if M.row[p] <= i:
                L[origin[i] + M.row[p]] = M.value[p]
        L[origin[i] + i] += share * fabs(L[origin[i] + i]) + shift
    _factor(&M, origin, L, &is_definite)
    restore_gil(gil)
    return is_definite


cdef wide _factor(Matrix* M, long long* origin, double* L, bint* is_definite) noexcept nogil:
    """The diagonal holds its inverses."""
    cdef Py_ssize_t i, j, first, shared
    cdef double* row
    cdef double pivot
    is_definite[0] = False
    for i in range(M.columns):
        row, first = L + origin[i], _first(M, i)
        for j in range(first, i):
            shared = max(first, _first(M, j))
            row[j] = (row[j] - inner(row + shared, L + origin[j] + shared, j - shared)) * L[origin[j] + j]
        pivot = row[i] - inner(row + first, row + first, i - first)
        if not 0 < pivot < INFINITY:
            return
        row[i] = 1 / sqrt(pivot)
    is_definite[0] = True
