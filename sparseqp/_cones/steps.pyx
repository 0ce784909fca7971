"""Step lengths, centring targets and the dual residual of an iteration."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sparseqp._base.arrays cimport doubles, larger, new_doubles, smaller
from sparseqp._base.team cimport Part, Totals, loop
from sparseqp._base.wide cimport BLOCK, highest, inner, norm, raise_to_highest, wide

cnp.import_array()

# Slacks and multipliers, their steps, and the arguments of the call in hand.
cdef struct Pairs:
    double* s
    double* lam
    double* ds
    double* dlam
    double* r
    double primal, dual, weight, low, high

cdef struct Blend:
    double* values
    double* old
    double* new
    double* weights

cdef struct Gradient:
    double* x
    double* z
    double* curved
    double* pulled
    double* q
    double* r
    double tau


cdef Pairs _pairs(slacks, multipliers, slack_step, multiplier_step) except *:
    cdef Py_ssize_t n = len(slacks)
    cdef Pairs at
    at.s, at.lam = doubles(slacks, n), doubles(multipliers, n)
    at.ds, at.dlam = doubles(slack_step, n), doubles(multiplier_step, n)
    return at


def longest_step(values, steps, double cap):
    """The largest α ≤ cap with values + α · steps ≥ 0, and the index that blocks it (−1 if none)."""
    cdef Py_ssize_t k, blocking = -1, n = len(values)
    cdef double* v = doubles(values, n)
    cdef double* dv = doubles(steps, n)
    for k in range(n):
        if v[k] + cap * dv[k] < 0:
            cap, blocking = -v[k] / dv[k], k
    return cap, blocking


def longest_blended_steps(values, old_steps, new_steps, weights):
    """For each of four weights ω, the longest step along old + ω (new − old) and the index that blocks it."""
    cdef Py_ssize_t n = len(values)
    cdef Blend at = Blend(doubles(values, n), doubles(old_steps, n), doubles(new_steps, n), doubles(weights, 4))
    cdef Totals totals = loop(_fastest_falls, &at, n)
    return [(1 / totals.top[k], totals.at[k]) for k in range(4)]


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
            for k in range(4):
                weight = at.weights[k]
                for i in range(count):
                    fall[i] = -(old[i] + weight * (new[i] - old[i])) / at.values[first + i]
                raise_to_highest(&part.totals.top[k], &part.totals.at[k], fall, count, first)
                least = smaller(least, part.totals.top[k])
        first += count


def blend(old_steps, new_steps, double weight):
    """Overwrite new with old + weight · (new − old)."""
    cdef Blend at = Blend(NULL, doubles(old_steps, len(new_steps)), doubles(new_steps, 0), &weight)
    loop(_blend, &at, len(new_steps))


cdef wide _blend(void* context, Part* part) noexcept nogil:
    cdef Blend at = (<Blend*>context)[0]
    cdef double weight = at.weights[0]
    cdef Py_ssize_t i
    for i in range(part.begin, part.end):
        at.new[i] = at.old[i] + weight * (at.new[i] - at.old[i])


def products_after(slacks, multipliers, slack_step, multiplier_step, double primal, double dual):
    """(s + primal · Δs)ᵀ(λ + dual · Δλ)."""
    cdef Pairs at = _pairs(slacks, multipliers, slack_step, multiplier_step)
    at.primal, at.dual = primal, dual
    return loop(_products_after, &at, len(slacks)).sum[0]


cdef wide _products_after(void* context, Part* part) noexcept nogil:
    cdef Pairs at = (<Pairs*>context)[0]
    cdef double[BLOCK] s, lam
    cdef Py_ssize_t k, count, first = part.begin
    while first < part.end:
        count = min(BLOCK, part.end - first)
        for k in range(count):
            s[k] = at.s[first + k] + at.primal * at.ds[first + k]
            lam[k] = at.lam[first + k] + at.dual * at.dlam[first + k]
        part.totals.sum[0] += inner(s, lam, count)
        first += count


def complementarity(slacks, multipliers, of_pairs):
    """Write the products s λ."""
    cdef Pairs at = _pairs(slacks, multipliers, slacks, multipliers)
    at.r = doubles(of_pairs, len(slacks))
    loop(_complementarity, &at, len(slacks))


cdef wide _complementarity(void* context, Part* part) noexcept nogil:
    cdef Pairs at = (<Pairs*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        at.r[k] = at.s[k] * at.lam[k]


def second_order(slacks, multipliers, slack_step, multiplier_step, double weight, double target, of_pairs):
    """Write Mehrotra's residual s λ + weight · Δs Δλ − target."""
    cdef Pairs at = _pairs(slacks, multipliers, slack_step, multiplier_step)
    at.r, at.weight, at.low = doubles(of_pairs, len(slacks)), weight, target
    loop(_second_order, &at, len(slacks))


cdef wide _second_order(void* context, Part* part) noexcept nogil:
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
    at.r, at.primal, at.dual, at.low, at.high = doubles(of_pairs, len(slacks)), primal, dual, low, high
    loop(_recentre, &at, len(slacks))


cdef wide _recentre(void* context, Part* part) noexcept nogil:
    cdef Pairs at = (<Pairs*>context)[0]
    cdef Py_ssize_t k
    cdef double product, change
    for k in range(part.begin, part.end):
        product = (at.s[k] + at.primal * at.ds[k]) * (at.lam[k] + at.dual * at.dlam[k])
        change = larger(smaller(larger(product, at.low), at.high) - product, -at.high)
        at.r[k] = -(at.lam[k] * at.ds[k] + at.s[k] * at.dlam[k]) - change


def dual_residual(values, duals, Px, Ctw, cost, double tau, of_nodes):
    """Write P x + τ q + Cᵀw + z_box into of_nodes[:n].

    Returns the norms of it, of its largest term, of Cᵀw + z_box and of P x; then xᵀresidual, xᵀP x and qᵀx.
    """
    cdef Py_ssize_t n = len(cost)
    cdef Gradient at
    at.x, at.z, at.curved, at.pulled = doubles(values, n), doubles(duals, n), doubles(Px, n), doubles(Ctw, n)
    at.q, at.r, at.tau = doubles(cost, n), doubles(of_nodes, n), tau
    cdef Totals t = loop(_dual_residual, &at, n)
    return t.top[0], t.top[1], t.top[2], t.top[3], t.sum[0], t.sum[1], t.sum[2]


cdef wide _dual_residual(void* context, Part* part) noexcept nogil:
    cdef Gradient at = (<Gradient*>context)[0]
    cdef double[BLOCK] terms, slip
    cdef Totals* t = &part.totals
    cdef Py_ssize_t j, count, first = part.begin
    while first < part.end:
        count = min(BLOCK, part.end - first)
        for j in range(first, first + count):
            terms[j - first] = larger(fabs(at.tau * at.q[j]), larger(fabs(at.pulled[j]), fabs(at.z[j])))
            slip[j - first] = at.pulled[j] + at.z[j]
            at.r[j] = at.curved[j] + at.tau * at.q[j] + at.pulled[j] + at.z[j]
        t.top[0], t.top[2] = larger(t.top[0], norm(at.r + first, count)), larger(t.top[2], norm(slip, count))
        t.top[3] = larger(t.top[3], norm(at.curved + first, count))
        t.top[1] = larger(larger(t.top[1], t.top[3]), highest(terms, count))
        t.sum[0] += inner(at.x + first, at.r + first, count)
        t.sum[1] += inner(at.x + first, at.curved + first, count)
        t.sum[2] += inner(at.x + first, at.q + first, count)
        first += count


def open_sides(lower, upper, Py_ssize_t variables):
    """1 at a variable that is bounded only below, −1 only above, 0 at other nodes; None if it is all 0."""
    cdef Py_ssize_t j, count = 0
    cdef double* low = doubles(lower, variables)
    cdef double* high = doubles(upper, variables)
    signs = new_doubles(len(lower))
    cdef double* sign = doubles(signs, 0)
    for j in range(variables):
        sign[j] = (low[j] > -INFINITY) - (high[j] < INFINITY)
        count += sign[j] != 0
    return signs if count else None


def is_decided(slacks, multipliers, slack_step, multiplier_step, double margin):
    """Whether, in every pair, the last step shrank one of s and λ by a factor `margin` more than the other."""
    cdef Pairs at = _pairs(slacks, multipliers, slack_step, multiplier_step)
    cdef Py_ssize_t k
    cdef double by_slack, by_multiplier
    for k in range(len(slacks)):
        by_slack, by_multiplier = (at.s[k] - at.ds[k]) * at.lam[k], (at.lam[k] - at.dlam[k]) * at.s[k]
        if larger(by_slack, by_multiplier) < margin * smaller(by_slack, by_multiplier):
            return False
    return True
