"""Building, cutting and scaling the saddle matrix K = [P Cᵀ; C 0]."""

cimport numpy as cnp
from libc.math cimport M_SQRT2, fabs, sqrt
from libc.string cimport memcpy

from sparseqp._base.arrays cimport Matrix, doubles, ints, larger, release_gil, new_doubles, new_ints, smaller, restore_gil, view
from sparseqp._base.runs cimport search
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


def stack(hessian, equalities, inequalities):
    """The arrays (indptr, indices, data, split) of K, with C = [A; G]."""
    cdef Matrix P = view(hessian), A = view(equalities), G = view(inequalities)
    cdef Py_ssize_t i, j, p, at = 0, n = P.columns, size = n + A.rows + G.rows
    cdef Py_ssize_t count = P.start[n] + 2 * (<Py_ssize_t>A.start[n] + G.start[n])
    indptr, indices, data, split = new_ints(size + 1), new_ints(count), new_doubles(count), new_ints(n)
    cdef int* start = ints(indptr, 0)
    cdef int* row = ints(indices, 0)
    cdef int* border = ints(split, 0)
    cdef double* value = doubles(data, 0)
    cursor = new_ints(size)
    cdef int* free = ints(cursor, 0)
    cdef void* gil = release_gil(count)
    for j in range(n):
        start[j] = at
        at = _append(P, j, 0, row, value, at)
        border[j] = at
        at = _append(A, j, n, row, value, at)
        at = _append(G, j, n + A.rows, row, value, at)
        for p in range(border[j], at):
            start[row[p] + 1] += 1
    start[n] = at
    for i in range(n, size):
        start[i + 1] += start[i]
    memcpy(free, start, size * sizeof(int))
    for j in range(n):
        for p in range(border[j], start[j + 1]):
            i = row[p]
            row[free[i]], value[free[i]] = j, value[p]
            free[i] += 1
    restore_gil(gil)
    return indptr, indices, data, split


cdef inline Py_ssize_t _append(Matrix M, Py_ssize_t j, int shift, int* row, double* value, Py_ssize_t at) noexcept:
    cdef Py_ssize_t p
    for p in range(M.start[j], M.start[j + 1]):
        row[at], value[at] = M.row[p] + shift, M.value[p]
        at += 1
    return at


def restrict(matrix, nodes):
    """The arrays (indptr, indices, data) of the principal submatrix on these ascending nodes."""
    cdef Matrix K = view(matrix)
    cdef Py_ssize_t k, p, at = 0, size = len(nodes)
    cdef int* node = ints(nodes, size)
    renumbered = new_ints(K.columns)
    cdef int* number = ints(renumbered, 0)  # counted from 1, so that 0 means dropped
    for k in range(size):
        number[node[k]] = k + 1
        at += K.start[node[k] + 1] - K.start[node[k]]
    indptr, indices, data = new_ints(size + 1), new_ints(at), new_doubles(at)
    cdef int* start = ints(indptr, 0)
    cdef int* row = ints(indices, 0)
    cdef double* value = doubles(data, 0)
    cdef void* gil = release_gil(at)
    at = 0
    for k in range(size):
        for p in range(K.start[node[k]], K.start[node[k] + 1]):
            if number[K.row[p]]:
                row[at], value[at] = number[K.row[p]] - 1, K.value[p]
                at += 1
        start[k + 1] = at
    restore_gil(gil)
    return indptr, indices[:at], data[:at]


def find_split(matrix, int variables):
    """Where the entries of C begin in each variable's column."""
    cdef Matrix K = view(matrix)
    split = new_ints(variables)
    cdef int* border = ints(split, 0)
    cdef Py_ssize_t j, p
    for j in range(variables):
        p = K.start[j]
        while p < K.start[j + 1] and K.row[p] < variables:
            p += 1
        border[j] = p
    return split


def hessian_diagonal(saddle):
    """The diagonal of K, and for each variable how many entries of P its column has off it."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t j, p, n = len(saddle[1])
    cdef int* border = ints(saddle[1], n)
    diagonal, couplings = new_doubles(K.columns), new_ints(n)
    cdef double* on = doubles(diagonal, 0)
    cdef int* off = ints(couplings, 0)
    cdef void* gil = release_gil(K.start[n])
    for j in range(n):
        p, off[j] = search(K.row, K.start[j], border[j], j), border[j] - K.start[j]
        if p < border[j] and K.row[p] == j:
            on[j] = K.value[p]
            off[j] -= 1
    restore_gil(gil)
    return diagonal, couplings


def row_maxima(saddle):
    """The largest magnitude in each row of C."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t j, p, n = len(saddle[1])
    maxima = new_doubles(K.columns - n)
    cdef double* top = doubles(maxima, 0)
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
    return Balancing(K, len(saddle[1]), 0, ints(saddle[1], 0), doubles(old, K.columns), doubles(new, K.columns), noise)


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
    cdef double* d = doubles(scales, 0)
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
    cdef Py_ssize_t j, p
    cdef void* gil = release_gil(K.start[K.columns])
    for j in range(K.columns):
        for p in range(K.start[j], K.start[j + 1]):
            K.value[p] = K.value[p] * d[K.row[p]] * d[j]
    restore_gil(gil)
