"""What a step past the boundary of the orthant leaves outside it."""

cimport numpy as cnp

from sparseqp._base.arrays cimport doubles, larger, writable
from sparseqp._base.team cimport Part, Totals, loop
from sparseqp._base.wide cimport BLOCK, highest, inner, wide

cnp.import_array()

cdef enum:
    LENGTHS = 4

cdef struct Move:
    double* values
    double* steps
    double* partners
    double lengths[LENGTHS]
    double fall


def overshoots(values, steps, partners, lengths):
    """At each of four ascending lengths: the deepest entry below 0, and the sum of the depths times their partners."""
    cdef Py_ssize_t n = len(values)
    cdef Move at
    at.values, at.steps, at.partners, at.lengths = doubles(values, n), doubles(steps, n), doubles(partners, n), lengths
    cdef Totals totals = loop(_overshoots, &at, n)
    return [(totals.top[k], totals.sum[k]) for k in range(LENGTHS)]


cdef wide _overshoots(void* context, Part* part) noexcept nogil:
    cdef Move at = (<Move*>context)[0]
    cdef double[BLOCK] depth
    cdef Py_ssize_t i, k, count, first = part.begin
    cdef double deepest
    while first < part.end:
        count = min(BLOCK // 4, part.end - first)
        for k in range(LENGTHS - 1, -1, -1):
            for i in range(count):
                depth[i] = larger(-(at.values[first + i] + at.lengths[k] * at.steps[first + i]), 0)
            deepest = highest(depth, count)
            if deepest == 0:  # so the shorter lengths are inside too, as in most blocks
                break
            part.totals.top[k] = larger(part.totals.top[k], deepest)
            part.totals.sum[k] += inner(depth, at.partners + first, count)
        first += count


def limit_falls(values, steps, double fall):
    """Raise each step to at least −fall · value."""
    cdef Move at
    at.values, at.steps, at.fall = doubles(values, len(values)), writable(steps, len(values)), fall
    loop(_limit_falls, &at, len(values))


cdef wide _limit_falls(void* context, Part* part) noexcept nogil:
    cdef Move at = (<Move*>context)[0]
    cdef Py_ssize_t i
    for i in range(part.begin, part.end):
        at.steps[i] = larger(at.steps[i], -at.fall * at.values[i])
