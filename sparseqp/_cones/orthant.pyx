"""The vector work of a step in the nonnegative orthant: its length, its correctors and the active set."""

cimport numpy as cnp
from libc.math cimport INFINITY

from sparseqp._base.arrays cimport ANY, doubles, flags, larger, new_flags, smaller, writable
from sparseqp._base.team cimport Part, Totals, loop
from sparseqp._base.wide cimport BLOCK, highest, raise_to_highest, wide

cnp.import_array()

# Slacks and multipliers, their steps, and the arguments of the call in hand.
cdef struct Pairs:
    double* s
    double* lam
    double* ds
    double* dlam
    double* r
    unsigned char* is_active
    double primal, dual, weight, low, high

cdef struct Blend:
    double* values
    double* old
    double* new
    double* weights
    Py_ssize_t count


cdef Pairs _pairs(slacks, multipliers, slack_step, multiplier_step) except *:
    cdef Py_ssize_t n = len(slacks)
    cdef Pairs at
    at.s, at.lam = doubles(slacks, n), doubles(multipliers, n)
    at.ds, at.dlam = doubles(slack_step, n), doubles(multiplier_step, n)
    return at


def step_limits(values, old_steps, new_steps, weights):
    """For each of up to four weights ω, the longest step along old + ω (new − old) and the index that blocks it."""
    cdef Py_ssize_t n = len(values)
    cdef Blend at = Blend(
        doubles(values, n), doubles(old_steps, n), doubles(new_steps, n), doubles(weights, min(len(weights), 4)),
        len(weights),
    )
    cdef Totals totals = loop(_fastest_falls, &at, n)
    return [(1 / totals.top[k], totals.at[k]) for k in range(at.count)]


cdef wide _fastest_falls(void* context, Part* part) noexcept nogil:
    cdef Blend at = (<Blend*>context)[0]
    cdef double[BLOCK] fall
    cdef Py_ssize_t i, k, count, first = part.begin
    cdef double* old
    cdef double* new
    cdef double weight, least = 0
    while first < part.end:
        count, old, new = min(BLOCK // 4, part.end - first), at.old + first, at.new + first
        for i in range(count):  # a blend lies between the two, so most blocks hold nothing new
            fall[i] = -smaller(old[i], new[i]) - least * at.values[first + i]
        if highest(fall, count) > 0:
            least = INFINITY
            for k in range(at.count):
                weight = at.weights[k]
                for i in range(count):
                    fall[i] = -(old[i] + weight * (new[i] - old[i])) / at.values[first + i]
                raise_to_highest(&part.totals.top[k], &part.totals.at[k], fall, count, first)
                least = smaller(least, part.totals.top[k])
        first += count


def corrector(slacks, multipliers, slack_step, multiplier_step, double weight, double target, of_pairs):
    """Write Mehrotra's residual s λ + weight · Δs Δλ − target."""
    cdef Pairs at = _pairs(slacks, multipliers, slack_step, multiplier_step)
    at.r, at.weight, at.low = writable(of_pairs, len(slacks)), weight, target
    loop(_corrector, &at, len(slacks))


cdef wide _corrector(void* context, Part* part) noexcept nogil:
    cdef Pairs at = (<Pairs*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        at.r[k] = at.s[k] * at.lam[k] + at.weight * at.ds[k] * at.dlam[k] - at.low


def recentre(
    slacks, multipliers, slack_step, multiplier_step, double primal, double dual, double low, double high, of_pairs
):
    """Gondzio's correction: write the residual that gave this direction, less what moves each product into [low, high].

    A large product is pulled down by at most `high`, so that a few of them cannot rule the direction.
    """
    cdef Pairs at = _pairs(slacks, multipliers, slack_step, multiplier_step)
    at.r, at.primal, at.dual, at.low, at.high = writable(of_pairs, len(slacks)), primal, dual, low, high
    loop(_recentre, &at, len(slacks))


cdef wide _recentre(void* context, Part* part) noexcept nogil:
    cdef Pairs at = (<Pairs*>context)[0]
    cdef Py_ssize_t k
    cdef double product, change
    for k in range(part.begin, part.end):
        product = (at.s[k] + at.primal * at.ds[k]) * (at.lam[k] + at.dual * at.dlam[k])
        change = larger(smaller(larger(product, at.low), at.high) - product, -at.high)
        at.r[k] = -(at.lam[k] * at.ds[k] + at.s[k] * at.dlam[k]) - change


def tapia_indicator(slacks, multipliers, slack_step, multiplier_step, double margin):
    """The pairs in which the step shrank s faster than λ; and whether, in all, one shrank `margin` times faster."""
    cdef Pairs at = _pairs(slacks, multipliers, slack_step, multiplier_step)
    marks = new_flags(len(slacks))
    at.is_active, at.weight = flags(marks, ANY), margin
    return marks, loop(_indicate, &at, len(slacks)).sum[0] == 0


cdef wide _indicate(void* context, Part* part) noexcept nogil:
    cdef Pairs at = (<Pairs*>context)[0]
    cdef Py_ssize_t k, undecided = 0
    cdef double by_slack, by_multiplier
    for k in range(part.begin, part.end):
        by_slack, by_multiplier = (at.s[k] - at.ds[k]) * at.lam[k], (at.lam[k] - at.dlam[k]) * at.s[k]
        at.is_active[k] = at.ds[k] * at.lam[k] < at.dlam[k] * at.s[k]
        undecided += larger(by_slack, by_multiplier) < at.weight * smaller(by_slack, by_multiplier)
    part.totals.sum[0] = undecided
