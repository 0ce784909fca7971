"""The vector work on an active set.

A guess has 1 at a node held at its upper limit, −1 at its lower, and 0 at a free node or one with equal limits. The
unknowns are the variables that are not held, and the multipliers of the rows that are.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sparseqp._base.arrays cimport ANY, checked, doubles, flags, larger, new_doubles, new_flags, release_gil
from sparseqp._base.arrays cimport restore_gil, smaller, writable

cnp.import_array()


cdef inline signed char* _sides(guess, Py_ssize_t size) except NULL:
    return <signed char*>checked(guess, cnp.NPY_INT8, size)


def held(guess, lower, upper):
    """Which nodes are held, and at what. The guess is cleared where limits are equal."""
    cdef Py_ssize_t i, size = len(guess)
    cdef signed char* side = _sides(guess, size)
    cdef double* low = doubles(lower, size)
    cdef double* high = doubles(upper, size)
    marks, limits = new_flags(size), new_doubles(size)
    cdef unsigned char* is_held = flags(marks, ANY)
    cdef double* limit = doubles(limits, ANY)
    for i in range(size):
        if low[i] == high[i]:
            side[i] = 0
        is_held[i], limit[i] = side[i] != 0 or low[i] == high[i], high[i] if side[i] > 0 else low[i]
    return marks, limits


def pivots(marks, Py_ssize_t variables, double loose, double tight, double balance):
    """The diagonal with `loose` at the unknowns and `tight` elsewhere, times the balance or over minus it."""
    cdef Py_ssize_t i, size = len(marks)
    cdef unsigned char* is_held = flags(marks, size)
    diagonal = new_doubles(size)
    cdef double* out = doubles(diagonal, ANY)
    for i in range(variables):
        out[i] = (tight if is_held[i] else loose) * balance
    for i in range(variables, size):
        out[i] = -(loose if is_held[i] else tight) / balance
    return diagonal


def start(marks, limits, primal, duals):
    """(v, w) with the held nodes at their limits, and no multiplier at the others."""
    cdef Py_ssize_t i, size = len(marks), n = len(primal)
    cdef unsigned char* is_held = flags(marks, size)
    cdef double* limit = doubles(limits, size)
    cdef double* x = doubles(primal, n)
    cdef double* given = doubles(duals, size)
    values, multipliers = new_doubles(size), new_doubles(size)
    cdef double* v = doubles(values, ANY)
    cdef double* w = doubles(multipliers, ANY)
    cdef void* gil = release_gil(size)
    for i in range(size):
        if is_held[i]:
            v[i], w[i] = limit[i], given[i]
        elif i < n:
            v[i] = x[i]
    restore_gil(gil)
    return values, multipliers


def residual(marks, cost, limits, values, duals, Px, Ctw, double balance, double vanishing, rhs):
    """Write what is left at the unknowns into `rhs`, and the multipliers of the held variables into `duals`.

    Returns its relative size, or NaN, and the sizes at the variables and at the rows that this is relative to.
    Where one side's terms all vanish, rounding in the other's is what a residual can be held to: so in like units,
    each size is at least the share `vanishing` of the other.
    """
    cdef Py_ssize_t i, size = len(marks), n = len(cost)
    cdef unsigned char* is_held = flags(marks, size)
    cdef double* q = doubles(cost, n)
    cdef double* curved = doubles(Px, n)
    cdef double* pulled = doubles(Ctw, n)
    cdef double* limit = doubles(limits, size)
    cdef double* v = doubles(values, size)
    cdef double* w = writable(duals, size)
    cdef double* r = writable(rhs, size)
    cdef double dual = 0, primal = 0, total = 0, dual_size = 0, primal_size = 0
    cdef void* gil = release_gil(size)
    for i in range(n):
        r[i] = -(curved[i] + q[i] + pulled[i])
        if is_held[i]:
            w[i], r[i] = r[i], 0
        dual, total = larger(dual, fabs(r[i])), total + fabs(r[i])
        dual_size = larger(dual_size, larger(fabs(curved[i]), fabs(pulled[i])))
        primal_size = larger(primal_size, fabs(v[i]))
    for i in range(n, size):
        r[i] = limit[i] - v[i] if is_held[i] else 0.0
        primal, total, primal_size = larger(primal, fabs(r[i])), total + fabs(r[i]), larger(primal_size, fabs(v[i]))
    restore_gil(gil)
    primal_size = larger(larger(primal_size, primal), vanishing * larger(dual_size, dual) / balance)
    dual_size = larger(larger(dual_size, dual), vanishing * primal_size * balance)
    return larger(dual / dual_size, primal / primal_size) if 0 < total < INFINITY else total, dual_size, primal_size


def move(marks, Py_ssize_t variables, step, values, duals):
    """Add the step to the unknowns."""
    cdef Py_ssize_t i, size = len(marks)
    cdef unsigned char* is_held = flags(marks, size)
    cdef double* d = doubles(step, size)
    cdef double* v = writable(values, size)
    cdef double* w = writable(duals, size)
    for i in range(variables):
        if not is_held[i]:
            v[i] += d[i]
    for i in range(variables, size):
        if is_held[i]:
            w[i] += d[i]


def revised(guess, values, duals, lower, upper, double primal_margin, double dual_margin):
    """Hold each free node that is past a limit, and free each held one whose multiplier has the wrong sign.

    Returns that guess, and at how many nodes it differs.
    """
    cdef Py_ssize_t i, changes = 0, size = len(values)
    cdef signed char* old = _sides(guess, size)
    cdef double* v = doubles(values, size)
    cdef double* w = doubles(duals, size)
    cdef double* low = doubles(lower, size)
    cdef double* high = doubles(upper, size)
    new_guess = cnp.PyArray_ZEROS(1, [size], cnp.NPY_INT8, 0)
    cdef signed char* side = _sides(new_guess, size)
    for i in range(size):
        if old[i] == 0 and low[i] != high[i]:
            side[i] = (v[i] - high[i] > primal_margin) - (low[i] - v[i] > primal_margin)
        elif not old[i] * w[i] < -dual_margin:
            side[i] = old[i]
        changes += side[i] != old[i]
    return new_guess, changes


def snap(values, duals, lower, upper):
    """Put each value that has a multiplier on the limit that this leans on."""
    cdef Py_ssize_t i, size = len(values)
    cdef double* v = writable(values, size)
    cdef double* w = doubles(duals, size)
    cdef double* low = doubles(lower, size)
    cdef double* high = doubles(upper, size)
    for i in range(size):
        v[i] = high[i] if w[i] > 0 else low[i] if w[i] < 0 else v[i]


def push_back(guess, values, signs, lower, upper, primal, duals):
    """Clip x to its bounds, and zero the multiplier of each node at which `signs` pulls against the guess.

    Returns how far `values` lie outside their limits, or NaN, and the largest such pull.
    """
    cdef Py_ssize_t i, size = len(guess), n = min(len(primal), size)
    cdef signed char* side = _sides(guess, size)
    cdef double* v = doubles(values, size)
    cdef double* given = doubles(signs, size)
    cdef double* low = doubles(lower, size)
    cdef double* high = doubles(upper, size)
    cdef double* x = writable(primal, n)
    cdef double* w = writable(duals, size)
    cdef double outside = 0, pull = 0
    for i in range(size):
        outside = v[i] if v[i] != v[i] else larger(larger(low[i] - v[i], v[i] - high[i]), outside)
        if side[i] * given[i] < 0:
            pull, w[i] = larger(pull, fabs(given[i])), 0
    for i in range(n):
        x[i] = smaller(high[i], larger(low[i], x[i]))
    return outside, pull
