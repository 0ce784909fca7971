"""The loops of the entrywise test, and sums that are exact to the last bit."""

cimport numpy as cnp
from libc.math cimport fabs, fma

from .arrays cimport Matrix, doubles, larger, smaller, view

cnp.import_array()


def add_products(matrix, x, w, Mx, Mtw, row_terms, column_terms):
    """Add M x, Mᵀw, |M| |x| and |M|ᵀ|w| to the last four arguments, in one pass."""
    cdef Matrix M = view(matrix)
    cdef double* primal = doubles(x, M.columns)
    cdef double* dual = doubles(w, M.rows)
    cdef double* row_sum = doubles(Mx, M.rows)
    cdef double* column_sum = doubles(Mtw, M.columns)
    cdef double* row_size = doubles(row_terms, M.rows)
    cdef double* column_size = doubles(column_terms, M.columns)
    cdef Py_ssize_t i, j, p
    cdef double term, total, size
    for j in range(M.columns):
        total = size = 0
        for p in range(M.start[j], M.start[j + 1]):
            i = M.row[p]
            term = M.value[p] * primal[j]
            row_sum[i] += term
            row_size[i] += fabs(term)
            term = M.value[p] * dual[i]
            total += term
            size += fabs(term)
        column_sum[j] += total
        column_size[j] += size


def term_sizes(matrix, vector, sizes):
    """Write |M|ᵀ|vector|."""
    cdef Matrix M = view(matrix)
    cdef double* u = doubles(vector, M.rows)
    cdef double* out = doubles(sizes, M.columns)
    cdef Py_ssize_t j, p
    cdef double size
    for j in range(M.columns):
        size = 0
        for p in range(M.start[j], M.start[j + 1]):
            size += fabs(M.value[p] * u[M.row[p]])
        out[j] = size


def narrow_margins(matrix, column_tolerances, margins):
    """Lower each row's margin until a multiplier of that size is within the tolerance of every column in the row."""
    cdef Matrix M = view(matrix)
    cdef double* tolerance = doubles(column_tolerances, M.columns)
    cdef double* margin = doubles(margins, M.rows)
    cdef Py_ssize_t j, p
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            if margin[M.row[p]] * fabs(M.value[p]) > tolerance[j]:
                margin[M.row[p]] = tolerance[j] / fabs(M.value[p])


def worst_ratio(residuals, tolerances):
    """The largest |residual| / tolerance, and its index."""
    cdef Py_ssize_t i, at = 0, n = len(residuals)
    cdef double* r = doubles(residuals, n)
    cdef double* tolerance = doubles(tolerances, n)
    cdef double worst = 0
    for i in range(n):
        if fabs(r[i]) > worst * tolerance[i]:
            worst, at = fabs(r[i]) / tolerance[i], i
    return worst, at


def worst_limits(values, duals, lower, upper, floors, roundings, margins, double eps):
    """The worst violation and the worst pair of slack and multiplier, each as (excess, node).

    With s the slack beyond rounding, over its floor, and λ the multiplier over its margin, a pair's excess is
    min(s, λ, eps · s λ).
    """
    cdef Py_ssize_t i, violated = 0, unpaired = 0, n = len(values)
    cdef double* v = doubles(values, n)
    cdef double* w = doubles(duals, n)
    cdef double* low = doubles(lower, n)
    cdef double* high = doubles(upper, n)
    cdef double* floor = doubles(floors, n)
    cdef double* rounding = doubles(roundings, n)
    cdef double* margin = doubles(margins, n)
    cdef double outside, s, lam, violation = 0, pair = 0
    for i in range(n):
        outside = larger(low[i] - v[i], v[i] - high[i])
        if outside > violation * (floor[i] + rounding[i]):
            violation, violated = outside / (floor[i] + rounding[i]), i
        if fabs(w[i]) > pair * margin[i] and low[i] != high[i]:
            s = ((high[i] - v[i] if w[i] > 0 else v[i] - low[i]) - rounding[i]) / floor[i]
            lam = fabs(w[i]) / margin[i]
            if smaller(smaller(s, lam), eps * s * lam) > pair:
                pair, unpaired = smaller(smaller(s, lam), eps * s * lam), i
    return (violation, violated), (pair, unpaired)


cdef struct Sum:
    double rounded, error


cdef inline void _add_product(Sum* total, double a, double b) noexcept nogil:
    """Both the product and the sum leave an error that is itself a double (Ogita, Rump and Oishi's Dot2)."""
    cdef double product = a * b, rounded = total.rounded + product
    cdef double absorbed = rounded - total.rounded
    total.error += fma(a, b, -product) + ((total.rounded - (rounded - absorbed)) + (product - absorbed))
    total.rounded = rounded


def accurate_sum(matrix, x, pairs):
    """xᵀM x plus the inner product of each pair of vectors, as if computed in twice the precision."""
    cdef Matrix M = view(matrix)
    cdef double* a = doubles(x, M.columns)
    cdef double* b
    cdef Sum column, total = Sum(0, 0)
    cdef Py_ssize_t j, p
    for j in range(M.columns):
        column = Sum(0, 0)
        for p in range(M.start[j], M.start[j + 1]):
            _add_product(&column, M.value[p], a[M.row[p]])
        _add_product(&total, column.rounded, a[j])
        total.error += column.error * a[j]
    for left, right in pairs:
        a, b = doubles(left, 0), doubles(right, len(left))
        for j in range(len(left)):
            _add_product(&total, a[j], b[j])
    return total.rounded + total.error
