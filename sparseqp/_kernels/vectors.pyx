"""Reductions over vectors, in one pass and with no temporary."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, fabs, log

from .arrays cimport doubles, larger, new_doubles
from .team cimport Part, Totals, loop

cnp.import_array()

cdef struct Operands:
    double* a
    double* b
    double weight


def largest(*vectors):
    """The largest magnitude in any of the vectors: 0 if there is none, NaN if one is NaN."""
    cdef Totals totals
    cdef double top = 0
    for vector in vectors:
        totals = loop(_largest, doubles(vector, 0), len(vector))
        if totals.sum[0] != totals.sum[0]:
            return NAN
        top = larger(top, totals.top[0])
    return top


cdef void _largest(void* context, Part* part) noexcept nogil:
    cdef double* v = <double*>context + part.begin
    cdef double a = 0, b = 0, c = 0, d = 0, total = 0  # four running maxima, as each must wait for its last
    cdef Py_ssize_t i, n = part.end - part.begin
    for i in range(0, n - 3, 4):
        a, b = larger(a, fabs(v[i])), larger(b, fabs(v[i + 1]))
        c, d = larger(c, fabs(v[i + 2])), larger(d, fabs(v[i + 3]))
        total += (fabs(v[i]) + fabs(v[i + 1])) + (fabs(v[i + 2]) + fabs(v[i + 3]))
    for i in range(n - n % 4, n):
        a = larger(a, fabs(v[i]))
        total += fabs(v[i])
    part.totals.top[0], part.totals.sum[0] = larger(larger(a, b), larger(c, d)), total


def dot(left, right):
    """The inner product, without waking the threads of BLAS."""
    cdef Operands at = Operands(doubles(left, 0), doubles(right, len(left)), 0)
    return loop(_dot, &at, len(left)).sum[0]


cdef void _dot(void* context, Part* part) noexcept nogil:
    cdef Operands at = (<Operands*>context)[0]
    cdef Py_ssize_t i, last = part.end - 1
    cdef double even = 0, odd = 0
    for i in range(part.begin, last, 2):
        even += at.a[i] * at.b[i]
        odd += at.a[i + 1] * at.b[i + 1]
    part.totals.sum[0] = even + odd + (at.a[last] * at.b[last] if (part.end - part.begin) % 2 else 0.0)


def deepest(vector):
    """How far below 0 an entry lies, at most."""
    cdef Py_ssize_t i
    cdef double* v = doubles(vector, 0)
    cdef double top = 0
    for i in range(len(vector)):
        top = larger(top, -v[i])
    return top


def violation(values, lower, upper):
    """How far the values lie outside their limits, at most."""
    cdef Py_ssize_t i, n = len(values)
    cdef double* v = doubles(values, n)
    cdef double* low = doubles(lower, n)
    cdef double* high = doubles(upper, n)
    cdef double top = 0
    for i in range(n):
        if v[i] != v[i]:
            return NAN
        top = larger(top, larger(low[i] - v[i], v[i] - high[i]))
    return top


def leaning(multipliers, lower, upper):
    """The multipliers that lean on a finite limit, those limits, and the largest that leans on an infinite one."""
    cdef Py_ssize_t i, count = 0, n = len(multipliers)
    kept, limits = new_doubles(n), new_doubles(n)
    cdef double* z = doubles(multipliers, n)
    cdef double* low = doubles(lower, n)
    cdef double* high = doubles(upper, n)
    cdef double* weight = doubles(kept, n)
    cdef double* out = doubles(limits, n)
    cdef double limit, stray = 0
    for i in range(n):
        limit = high[i] if z[i] > 0 else low[i]
        if fabs(limit) < INFINITY:
            weight[count], out[count] = z[i], limit
            count += 1
        else:
            stray = larger(stray, fabs(z[i]))
    return kept[:count], limits[:count], stray


def widen_to_infinity(limits, double threshold):
    """Make limits of at least this magnitude infinite, in place."""
    cdef Py_ssize_t i
    cdef double* v = doubles(limits, 0)
    for i in range(len(limits)):
        if fabs(v[i]) >= threshold:
            v[i] *= INFINITY


def first_crossed(lower, upper):
    """The first index whose limits admit no number, or -1."""
    cdef Py_ssize_t i, n = len(lower)
    cdef double* low = doubles(lower, n)
    cdef double* high = doubles(upper, n)
    for i in range(n):
        if low[i] > high[i] or low[i] == INFINITY or high[i] == -INFINITY:
            return i
    return -1


def add_scaled(target, double weight, vector):
    """target += weight · vector."""
    cdef Operands at = Operands(doubles(target, 0), doubles(vector, len(target)), weight)
    loop(_add_scaled, &at, len(target))


cdef void _add_scaled(void* context, Part* part) noexcept nogil:
    cdef Operands at = (<Operands*>context)[0]
    cdef Py_ssize_t i
    for i in range(part.begin, part.end):
        at.a[i] += at.weight * at.b[i]


def weigh(vector, Py_ssize_t split, double head, double tail, weighted):
    """Write the vector times `head` before the split and `tail` after."""
    cdef Py_ssize_t i, n = len(vector)
    cdef double* v = doubles(vector, n)
    cdef double* out = doubles(weighted, n)
    for i in range(n):
        out[i] = v[i] * (head if i < split else tail)


def have_same_signs(left, right):
    """Whether every product of entries is positive."""
    cdef Py_ssize_t i, n = len(left)
    cdef double* a = doubles(left, n)
    cdef double* b = doubles(right, n)
    for i in range(n):
        if not a[i] * b[i] > 0:
            return False
    return True


def mean_magnitude(vector):
    """The mean magnitude of the nonzeros, or 0."""
    cdef Py_ssize_t i, count = 0
    cdef double* v = doubles(vector, 0)
    cdef double total = 0
    for i in range(len(vector)):
        total += fabs(v[i])
        count += v[i] != 0
    return total / count if count else 0.0


def mean_logarithm(double threshold, *vectors):
    """The mean of log|v| over the finite entries larger than the threshold; infinity if there is none."""
    cdef Py_ssize_t i, count = 0
    cdef double total = 0, last = 1, logarithm = 0
    cdef double* v
    for vector in vectors:
        v = doubles(vector, 0)
        for i in range(len(vector)):
            if threshold < fabs(v[i]) < INFINITY:
                if fabs(v[i]) != last:  # limits come in long runs
                    last, logarithm = fabs(v[i]), log(fabs(v[i]))
                total += logarithm
                count += 1
    return total / count if count else INFINITY
