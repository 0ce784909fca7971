"""The sweeps that scale the saddle matrix K = [P Cᵀ; C 0], and the typical sizes of the data after them."""

cimport numpy as cnp
from libc.math cimport INFINITY, M_SQRT2, exp, fabs, log, sqrt
from libc.string cimport memcpy

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, larger, new_doubles, release_gil, restore_gil, smaller
from sparseqp._base.arrays cimport view, writable
from sparseqp._base.team cimport Body, Part, loop_in_parts, parts_for

cnp.import_array()

cdef unsigned long long EXPONENT = 0x7FFULL << 52  # of a double

# A logarithm is taken of a product of many entries, before that leaves this range.
cdef double WIDEST_PRODUCT = 1e200

# Of magnitudes. An arithmetic mean is total / count, and a geometric one exp((total + log(product)) / count).
cdef struct Mean:
    double total, product
    Py_ssize_t count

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
    cdef Py_ssize_t n = len(saddle[1])
    return Balancing(K, n, 0, ints(saddle[1], n), doubles(old, K.columns), writable(new, K.columns), noise)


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


def typical_sizes(cost, diagonal, lower, upper, double negligible):
    """Over nonzeros, the mean magnitude of the cost, of the diagonal and of the values nearest 0 within the limits.

    Then the number of curved variables; and the geometric means, or infinity, of the finite limits above that third
    mean over `negligible`, and of cost / diagonal.
    """
    cdef Py_ssize_t i, n = len(cost), size = len(lower)
    cdef double* q = doubles(cost, n)
    cdef double* p = doubles(diagonal, size)
    cdef double* low = doubles(lower, size)
    cdef double* high = doubles(upper, size)
    cdef Mean costs = Mean(0, 1, 0), curvatures = costs, forced = costs, allowed = costs, driven = costs
    for i in range(n):
        _add(&costs, q[i])
        _add(&curvatures, p[i])
        _multiply(&driven, q[i] / p[i], 0)
    for i in range(size):
        _add(&forced, smaller(larger(low[i], 0), high[i]))
    cdef double least = _arithmetic(forced) / negligible
    for i in range(2 * size):
        _multiply(&allowed, low[i] if i < size else high[i - size], least)
    return (
        _arithmetic(costs), _arithmetic(curvatures), _arithmetic(forced), curvatures.count,
        _geometric(allowed), _geometric(driven),
    )


cdef inline void _add(Mean* mean, double value) noexcept:
    mean.total, mean.count = mean.total + fabs(value), mean.count + (value != 0)


cdef inline void _multiply(Mean* mean, double value, double least) noexcept:
    if least < fabs(value) < INFINITY:
        if not 1 / WIDEST_PRODUCT < mean.product * fabs(value) < WIDEST_PRODUCT:
            mean.total, mean.product = mean.total + log(mean.product), 1
        mean.product, mean.count = mean.product * fabs(value), mean.count + 1


cdef inline double _arithmetic(Mean mean) noexcept:
    return mean.total / mean.count if mean.count else 0.0


cdef inline double _geometric(Mean mean) noexcept:
    return exp((mean.total + log(mean.product)) / mean.count) if mean.count else INFINITY
