"""Reductions and updates of long vectors: in one pass, with no temporary, and without the threads of BLAS."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, fabs

from sparseqp._base.arrays cimport ANY, doubles, larger, unset_doubles, writable
from sparseqp._base.team cimport Part, Totals, loop
from sparseqp._base.wide cimport BLOCK, inner, norm, wide

cnp.import_array()

cdef struct Operands:
    double* a
    double* b
    double weight


def largest(vector, other=None):
    """The largest magnitude in either vector: 0 if there is none, NaN if one is NaN."""
    cdef Totals totals = loop(_largest, doubles(vector, ANY), len(vector))
    cdef double top = 0 if other is None else largest(other)
    return NAN if totals.sum[0] != totals.sum[0] else larger(totals.top[0], top)


cdef wide _largest(void* context, Part* part) noexcept nogil:
    cdef double* v = <double*>context
    cdef Py_ssize_t count, first = part.begin
    while first < part.end:
        count = min(BLOCK, part.end - first)
        part.totals.top[0] = larger(part.totals.top[0], norm(v + first, count))
        part.totals.sum[0] += inner(v + first, v + first, count)  # NaN only if an entry is
        first += count


def dot(left, right):
    """The inner product, without waking the threads of BLAS."""
    cdef Operands at = Operands(doubles(left, ANY), doubles(right, len(left)), 0)
    return loop(_dot, &at, len(left)).sum[0]


cdef wide _dot(void* context, Part* part) noexcept nogil:
    cdef Operands at = (<Operands*>context)[0]
    part.totals.sum[0] = inner(at.a + part.begin, at.b + part.begin, part.end - part.begin)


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


def checked_copy(vector, double infinite):
    """A read-only copy, in which magnitudes from `infinite` up are infinite; and its largest magnitude, or NaN."""
    cdef Py_ssize_t i, n = len(vector)
    cdef double* given = doubles(vector, n)
    cdef double top = 0
    copy = unset_doubles(n)
    cdef double* out = doubles(copy, ANY)
    for i in range(n):
        out[i] = given[i] * INFINITY if fabs(given[i]) >= infinite else given[i]
        top = NAN if out[i] != out[i] else larger(fabs(out[i]), top)
    cnp.PyArray_CLEARFLAGS(copy, cnp.NPY_ARRAY_WRITEABLE)
    return copy, top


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
    cdef Operands at = Operands(writable(target, ANY), doubles(vector, len(target)), weight)
    loop(_add_scaled, &at, len(target))


cdef wide _add_scaled(void* context, Part* part) noexcept nogil:
    cdef Operands at = (<Operands*>context)[0]
    cdef Py_ssize_t i
    for i in range(part.begin, part.end):
        at.a[i] += at.weight * at.b[i]


def set_scaled(target, double weight, vector):
    """target = weight · vector. Unlike a copy by NumPy, it leaves each part in the cache of the thread that works on it."""
    cdef Operands at = Operands(writable(target, ANY), doubles(vector, len(target)), weight)
    loop(_set_scaled, &at, len(target))


cdef wide _set_scaled(void* context, Part* part) noexcept nogil:
    cdef Operands at = (<Operands*>context)[0]
    cdef Py_ssize_t i
    for i in range(part.begin, part.end):
        at.a[i] = at.weight * at.b[i]


def blend(old, new, double weight):
    """Overwrite new with old + weight · (new − old)."""
    cdef Operands at = Operands(writable(new, ANY), doubles(old, len(new)), weight)
    loop(_blend, &at, len(new))


cdef wide _blend(void* context, Part* part) noexcept nogil:
    cdef Operands at = (<Operands*>context)[0]
    cdef Py_ssize_t i
    for i in range(part.begin, part.end):
        at.a[i] = at.b[i] + at.weight * (at.a[i] - at.b[i])


def mean_magnitude(vector):
    """The mean magnitude of the nonzeros, or 0."""
    cdef Py_ssize_t i, count = 0
    cdef double* v = doubles(vector, ANY)
    cdef double total = 0
    for i in range(len(vector)):
        total += fabs(v[i])
        count += v[i] != 0
    return total / count if count else 0.0
