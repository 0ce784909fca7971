"""The loops of the entrywise test."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from .arrays cimport Matrix, doubles, field, larger, new_doubles, smaller, view

cnp.import_array()


def add_products(matrix, x, w, Mx, Mtw, row_terms, column_terms):
    """Add M x, Mᵀw, |M| |x| and |M|ᵀ|w| to the last four arguments, in one pass."""
    cdef Matrix M = view(matrix)
    _add_products(
        &M, doubles(x, M.columns), doubles(w, M.rows), doubles(Mx, M.rows), doubles(Mtw, M.columns),
        doubles(row_terms, M.rows), doubles(column_terms, M.columns),
    )


cdef void _add_products(
    Matrix* M, double* x, double* w, double* row_sum, double* column_sum, double* row_size, double* column_size
) noexcept:
    """The sums of the rows may be NULL."""
    cdef Py_ssize_t i, j, p
    cdef double term, total, size
    for j in range(M.columns):
        total = size = 0
        for p in range(M.start[j], M.start[j + 1]):
            i = M.row[p]
            if row_sum:
                term = M.value[p] * x[j]
                row_sum[i] += term
                row_size[i] += fabs(term)
            term = M.value[p] * w[i]
            total += term
            size += fabs(term)
        column_sum[j] += total
        column_size[j] += size


def tabulate(matrices, cost, vectors):
    """For (P, A, G) and (x, y, z, z_box), five vectors and the largest entry of the gradient P x + q.

    At the nodes, the values (x, A x, G x) and their terms. At the variables, the dual residual, its terms that stay as
    they are when the origin moves, and those that do not, |P| |x|.
    """
    cdef Matrix P = view(field(matrices, 0)), A = view(field(matrices, 1)), G = view(field(matrices, 2))
    cdef Py_ssize_t j, n = P.columns, last = n + A.rows
    values, terms = new_doubles(last + G.rows), new_doubles(last + G.rows)
    residuals, fixed, moving = new_doubles(n), new_doubles(n), new_doubles(n)
    cdef double* q = doubles(cost, n)
    cdef double* x = doubles(field(vectors, 0), n)
    cdef double* z_box = doubles(field(vectors, 3), n)
    cdef double* v = doubles(values, 0)
    cdef double* size = doubles(terms, 0)
    cdef double* r = doubles(residuals, 0)
    cdef double* still = doubles(fixed, 0)
    cdef double gradient = 0
    _add_products(&P, x, x, NULL, r, NULL, doubles(moving, 0))
    for j in range(n):
        v[j], size[j], r[j] = x[j], fabs(x[j]), q[j] + r[j]
        gradient, still[j], r[j] = larger(gradient, fabs(r[j])), fabs(r[j]) + fabs(z_box[j]), r[j] + z_box[j]
    _add_products(&A, x, doubles(field(vectors, 1), A.rows), v + n, r, size + n, still)
    _add_products(&G, x, doubles(field(vectors, 2), G.rows), v + last, r, size + last, still)
    return values, terms, residuals, fixed, moving, gradient


def stated_limits(values, lower, upper):
    """The size of each node's upper limit, or else its lower, or else 0; and the largest distance to such a limit."""
    cdef Py_ssize_t i, n = len(values)
    cdef double* v = doubles(values, n)
    cdef double* low = doubles(lower, n)
    cdef double* high = doubles(upper, n)
    sizes = new_doubles(n)
    cdef double* size = doubles(sizes, 0)
    cdef double limit, distance = 0
    for i in range(n):
        limit = high[i] if high[i] < INFINITY else low[i]
        if fabs(limit - v[i]) < INFINITY:
            size[i], distance = fabs(limit), larger(distance, fabs(limit - v[i]))
    return sizes, distance


def floors(terms, data, double weight, double share, double least, double most):
    """share · (terms + weight · data), kept between least and most; and `most` where the data are 0."""
    cdef Py_ssize_t i, n = len(terms)
    cdef double* size = doubles(terms, n)
    cdef double* given = doubles(data, n)
    result = new_doubles(n)
    cdef double* out = doubles(result, 0)
    for i in range(n):
        out[i] = smaller(larger(share * (size[i] + weight * given[i]), least), most) if given[i] != 0 else most
    return result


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


def worst_limits(values, duals, lower, upper, floors, terms, double share, margins, double eps):
    """The worst violation and the worst pair of slack and multiplier, each as (excess, node).

    Rounding is this share of the terms. With s the slack beyond it, over its floor, and λ the multiplier over its
    margin, a pair's excess is min(s, λ, eps · s λ).
    """
    cdef Py_ssize_t i, violated = 0, unpaired = 0, n = len(values)
    cdef double* v = doubles(values, n)
    cdef double* w = doubles(duals, n)
    cdef double* low = doubles(lower, n)
    cdef double* high = doubles(upper, n)
    cdef double* floor = doubles(floors, n)
    cdef double* size = doubles(terms, n)
    cdef double* margin = doubles(margins, n)
    cdef double outside, s, lam, violation = 0, pair = 0
    for i in range(n):
        outside = larger(low[i] - v[i], v[i] - high[i])
        if outside > violation * (floor[i] + share * size[i]):
            violation, violated = outside / (floor[i] + share * size[i]), i
        if fabs(w[i]) > pair * margin[i] and low[i] != high[i]:
            s = ((high[i] - v[i] if w[i] > 0 else v[i] - low[i]) - share * size[i]) / floor[i]
            lam = fabs(w[i]) / margin[i]
            if smaller(smaller(s, lam), eps * s * lam) > pair:
                pair, unpaired = smaller(smaller(s, lam), eps * s * lam), i
    return (violation, violated), (pair, unpaired)
