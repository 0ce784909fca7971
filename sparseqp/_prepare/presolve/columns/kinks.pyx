"""Finding the variables that two rows hold above a V, or below one: the t of −t ≤ y ≤ t."""

cimport numpy as cnp
from libc.math cimport isfinite

from sparseqp._base.arrays cimport ANY, Matrix, doubles, flags, ints, leading, new_doubles, new_flags, new_ints, view
from sparseqp._prepare.presolve.parallel cimport next_live, ratio_of_rows

cnp.import_array()

# Within this ratio of slopes the rows keep their order, so that rounding never decides which goes.
cdef double ALIKE = 0.7


def kinks(saddle, removable, alive, in_C, in_P, curvature, lower, upper):
    """Linear columns t in just two rows, ρ y + b t and y + a t, that limit t from one side with opposite slopes in y.

    Returns (columns, first rows, second rows, a, b, ρ). The rows imply the bounds of t. The second is removable,
    and is the flatter arm of the V unless the two are much alike.
    """
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t j, p, first, second, count = 0, n = len(saddle[1])
    columns, firsts, seconds, visits = new_ints(n), new_ints(n), new_ints(n), new_flags(K.columns)
    in_seconds, in_firsts, ratios = new_doubles(n), new_doubles(n), new_doubles(n)
    cdef int* column = ints(columns, ANY)
    cdef int* stays = ints(firsts, ANY)
    cdef int* goes = ints(seconds, ANY)
    cdef double* in_second = doubles(in_seconds, ANY)
    cdef double* in_first = doubles(in_firsts, ANY)
    cdef double* ratio = doubles(ratios, ANY)
    cdef unsigned char* is_seen = flags(visits, ANY)  # each row is read once, which keeps the work linear
    cdef unsigned char* may_go = flags(removable, K.columns)
    cdef unsigned char* live = flags(alive, K.columns)
    cdef int* links = ints(in_C, K.columns)
    cdef int* couplings = ints(in_P, K.columns)
    cdef double* curved = doubles(curvature, K.columns)
    cdef double* low = doubles(lower, K.columns)
    cdef double* high = doubles(upper, K.columns)
    cdef double a, b, rho, tip
    cdef int side
    for j in range(n):
        if not (live[j] and links[j] == 2 and couplings[j] == 0 and curved[j] == 0):
            continue
        p = next_live(&K, live, K.start[j])
        first, b = K.row[p], K.value[p]
        p = next_live(&K, live, p + 1)
        second, a = K.row[p], K.value[p]
        side = _side(a, low[second], high[second])
        if not side or side != _side(b, low[first], high[first]) or isfinite(high[j] if side > 0 else low[j]):
            continue
        if is_seen[first] or is_seen[second] or links[first] != links[second]:
            continue
        is_seen[first] = is_seen[second] = True
        rho = ratio_of_rows(&K, live, first, second, j)
        if not rho * a / b < 0:
            continue
        if -rho * a / b < ALIKE:
            first, second, a, b, rho = second, first, b, a, 1 / rho
        tip = (_limit(low, high, first) - rho * _limit(low, high, second)) / (b - rho * a)
        if may_go[second] and (low[j] <= tip if side > 0 else tip <= high[j]):
            column[count], stays[count], goes[count] = j, first, second
            in_second[count], in_first[count], ratio[count] = a, b, rho
            count += 1
    return tuple([leading(each, count) for each in (columns, firsts, seconds, in_seconds, in_firsts, ratios)])


cdef inline int _side(double entry, double low, double high) noexcept:
    """1 if a row only keeps the variable of this entry from falling, −1 if only from rising, and otherwise 0."""
    return (isfinite(low) - isfinite(high)) * (1 if entry > 0 else -1)


cdef inline double _limit(double* low, double* high, Py_ssize_t row) noexcept:
    return low[row] if isfinite(low[row]) else high[row]
