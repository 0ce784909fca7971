"""The sweeps that scale the saddle matrix K = [P Cᵀ; C 0]."""

cimport numpy as cnp
from libc.math cimport M_SQRT2, fabs, sqrt
from libc.string cimport memcpy

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, larger, new_doubles, release_gil, restore_gil, smaller
from sparseqp._base.arrays cimport view, writable
from sparseqp._base.team cimport Body, Part, loop_in_parts, parts_for

cnp.import_array()

cdef unsigned long long EXPONENT = 0x7FFULL << 52  # of a double

cdef struct Balancing:
    Matrix K
    Py_ssize_t n, first
    int* split
    double* old
    double* new
    double noise


def row_maxima(saddle):
    """The largest magnitude in each row of C."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t j, p, n = len(saddle[1])
    maxima = new_doubles(K.columns - n)
    cdef double* top = doubles(maxima, ANY)
    cdef double most
    cdef void* gil = release_gil(K.start[K.columns])
    for j in range(n, K.columns):
        most = 0
        for p in range(K.start[j], K.start[j + 1]):
            most = larger(most, fabs(K.value[p]))
        top[j - n] = most
    restore_gil(gil)
    return maxima


def balance_means(saddle, scales, double noise):
    """One sweep, rows first, that brings each node's mean scaled magnitude in C to 1. Returns the largest factor.

    Entries of C up to the size `noise` count as zeros.
    """
    cdef Balancing at = _balancing(saddle, scales, scales, noise)
    cdef double of_rows = _balance(_balance_means, &at, at.n, at.K.columns)
    return larger(of_rows, _balance(_balance_means, &at, 0, at.n))


def balance_norms(saddle, scales, double noise):
    """One of Ruiz's sweeps: divide each scale by the root of its column's largest entry. Returns the largest factor."""
    before = scales.copy()
    cdef Balancing at = _balancing(saddle, before, scales, noise)
    return _balance(_balance_norms, &at, 0, at.K.columns)


cdef Balancing _balancing(saddle, old, new, double noise) except *:
    cdef Matrix K = view(saddle[0])
    return Balancing(K, len(saddle[1]), 0, ints(saddle[1], ANY), doubles(old, K.columns), writable(new, K.columns), noise)


cdef double _balance(Body body, Balancing* at, Py_ssize_t first, Py_ssize_t end) except -1:
    cdef int* start = at.K.start + first
    at.first = first
    return larger(loop_in_parts(body, at, end - first, parts_for(start[end - first] - start[0]), start).top[0], 1)


cdef void _balance_means(void* context, Part* part) noexcept nogil:
    cdef Balancing at = (<Balancing*>context)[0]
    cdef Py_ssize_t j, p, count
    cdef double total, mean, most = 1, least = 1
    for j in range(at.first + part.begin, at.first + part.end):
        total, count = 0, 0
        for p in range(at.split[j] if j < at.n else at.K.start[j], at.K.start[j + 1]):
            if fabs(at.K.value[p]) > at.noise:
                total += fabs(at.K.value[p]) * at.old[at.K.row[p]]
                count += 1
        if total > 0:
            mean = at.old[j] * total / count
            most, least = larger(most, mean), smaller(least, mean)
            at.new[j] = count / total
    part.totals.top[0] = larger(most, 1 / least)


cdef void _balance_norms(void* context, Part* part) noexcept nogil:
    cdef Balancing at = (<Balancing*>context)[0]
    cdef Py_ssize_t j, p
    cdef double top, most = 1, least = 1
    for j in range(part.begin, part.end):
        top = 0
        for p in range(at.K.start[j], at.K.start[j + 1]):
            if fabs(at.K.value[p]) > at.noise or (j < at.n and at.K.row[p] < at.n):
                top = larger(top, fabs(at.K.value[p]) * at.old[at.K.row[p]])
        if top > 0:
            top = sqrt(top * at.old[j])
            most, least = larger(most, top), smaller(least, top)
            at.new[j] /= top
    part.totals.top[0] = larger(most, 1 / least)


def round_to_powers(scales):
    """Each positive scale becomes the power of two that is nearest in its logarithm."""
    cdef double* d = writable(scales, ANY)
    cdef unsigned long long bits
    cdef Py_ssize_t j
    for j in range(len(scales)):
        d[j] *= M_SQRT2
        memcpy(&bits, d + j, sizeof(double))
        bits &= EXPONENT
        memcpy(d + j, &bits, sizeof(double))


def scale_in_place(matrix, scales):
    """K becomes diag(scales) K diag(scales)."""
    cdef Matrix K = view(matrix)
    cdef double* d = doubles(scales, K.columns)
    K.value = writable(matrix.data, ANY)
    cdef Py_ssize_t j, p
    cdef void* gil = release_gil(K.start[K.columns])
    for j in range(K.columns):
        for p in range(K.start[j], K.start[j + 1]):
            K.value[p] = K.value[p] * d[K.row[p]] * d[j]
    restore_gil(gil)
