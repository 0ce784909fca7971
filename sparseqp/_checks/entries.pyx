"""The loops of the entrywise test."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from sparseqp._base.arrays cimport ANY, Matrix, doubles, larger, new_doubles, release_gil, restore_gil, smaller
from sparseqp._base.arrays cimport unset_doubles, view, writable
from sparseqp._base.team cimport Part, Totals, loop, loop_in_parts, parts_for

cnp.import_array()

cdef enum:  # the slots of the worst entries
    VIOLATION, PAIR
cdef enum:  # and of their extent
    TERM, DISTANCE

cdef struct Gradient:
    Matrix P
    double* q
    double* x
    double* z_box
    double* residual
    double* fixed
    double* moving

# Values between limits, and the arguments of the call in hand.
cdef struct Limited:
    double* value
    double* multiplier
    double* lower
    double* upper
    double* terms
    double* margin
    double rounding, leeway, eps, share, least, most


def add_products(matrix, x, w, Mx, Mtw, row_terms, column_terms):
    """Add M x, Mᵀw, |M| |x| and |M|ᵀ|w| to the last four arguments, in one pass."""
    cdef Matrix M = view(matrix)
    _add_products(
        &M, doubles(x, M.columns), doubles(w, M.rows), writable(Mx, M.rows), writable(Mtw, M.columns),
        writable(row_terms, M.rows), writable(column_terms, M.columns),
    )


cdef void _add_products(
    Matrix* M, double* x, double* w, double* row_sum, double* column_sum, double* row_size, double* column_size
) noexcept:
    cdef Py_ssize_t i, j, p
    cdef double term, total, size
    if M.start[M.columns] == 0:
        return
    cdef void* gil = release_gil(M.start[M.columns])
    for j in range(M.columns):
        total = size = 0
        for p in range(M.start[j], M.start[j + 1]):
            i = M.row[p]
            term = M.value[p] * x[j]
            row_sum[i] += term
            row_size[i] += fabs(term)
            term = M.value[p] * w[i]
            total += term
            size += fabs(term)
        column_sum[j] += total
        column_size[j] += size
    restore_gil(gil)


def tabulate(matrices, cost, vectors):
    """For (P, A, G) and (x, y, z, z_box): A x and its terms, G x and its terms, three vectors, and ‖P x + q‖.

    At the variables, the dual residual, its terms that stay as
    they are when the origin moves, and those that do not, |P| |x|.
    """
    cdef Matrix P = view(matrices[0]), A = view(matrices[1]), G = view(matrices[2])
    cdef Py_ssize_t n = P.columns
    Ax, A_terms, Gx, G_terms = new_doubles(A.rows), new_doubles(A.rows), new_doubles(G.rows), new_doubles(G.rows)
    residuals, fixed, moving = new_doubles(n), new_doubles(n), new_doubles(n)
    cdef double* x = doubles(vectors[0], n)
    cdef double* r = doubles(residuals, ANY)
    cdef double* still = doubles(fixed, ANY)
    cdef Gradient at = Gradient(P, doubles(cost, n), x, doubles(vectors[3], n), r, still, doubles(moving, ANY))
    cdef double gradient = loop_in_parts(_gradient, &at, n, parts_for(n + P.start[n]), P.start).top[0]
    _add_products(&A, x, doubles(vectors[1], A.rows), doubles(Ax, ANY), r, doubles(A_terms, ANY), still)
    _add_products(&G, x, doubles(vectors[2], G.rows), doubles(Gx, ANY), r, doubles(G_terms, ANY), still)
    return Ax, A_terms, Gx, G_terms, residuals, fixed, moving, gradient


cdef void _gradient(void* context, Part* part) noexcept nogil:
    cdef Gradient at = (<Gradient*>context)[0]
    cdef Py_ssize_t j, p
    cdef double term, total, size, top = 0
    for j in range(part.begin, part.end):
        total = size = 0
        for p in range(at.P.start[j], at.P.start[j + 1]):
            term = at.P.value[p] * at.x[at.P.row[p]]
            total, size = total + term, size + fabs(term)
        total += at.q[j]
        at.residual[j], at.fixed[j], at.moving[j] = total + at.z_box[j], fabs(total) + fabs(at.z_box[j]), size
        top = larger(top, fabs(total))
    part.totals.top[0] = top


def extent(groups):
    """Over groups of limits: the largest term, and the largest distance of a value from its upper limit, or from its
    lower where it has no upper.
    """
    cdef Limited at
    cdef Totals found
    cdef double size = 0, distance = 0
    for group in groups:
        at = _limited(group)
        found = loop(_extent, &at, len(group[0]))
        size, distance = larger(size, found.top[TERM]), larger(distance, found.top[DISTANCE])
    return size, distance


cdef Limited _limited(group) except *:
    values, terms, lower, upper, multipliers = group
    cdef Py_ssize_t n = len(values)
    cdef Limited at
    at.value, at.terms, at.multiplier = doubles(values, n), doubles(terms, n), doubles(multipliers, n)
    at.lower, at.upper = doubles(lower, n), doubles(upper, n)
    return at


cdef void _extent(void* context, Part* part) noexcept nogil:
    cdef Limited at = (<Limited*>context)[0]
    cdef Py_ssize_t i
    cdef double distance, top = 0, size = 0
    for i in range(part.begin, part.end):
        distance = fabs((at.upper[i] if at.upper[i] < INFINITY else at.lower[i]) - at.value[i])
        top = larger(distance if distance < INFINITY else 0.0, top)
        size = larger(fabs(at.terms[i]), size)
    part.totals.top[TERM], part.totals.top[DISTANCE] = size, top


cdef inline double _floor(double size, bint has_data, double share, double least, double most) noexcept nogil:
    return smaller(larger(share * size, least), most) if has_data else most


def floors(terms, data, double share, double least, double most):
    """share · terms, kept between least and most; and `most` where the data are 0."""
    cdef Py_ssize_t i, n = len(terms)
    cdef double* size = doubles(terms, n)
    cdef double* given = doubles(data, n)
    result = unset_doubles(n)
    cdef double* out = doubles(result, ANY)
    for i in range(n):
        out[i] = _floor(size[i], given[i] != 0, share, least, most)
    return result


def term_sizes(matrix, vector, sizes):
    """Write |M|ᵀ|vector|."""
    cdef Matrix M = view(matrix)
    cdef double* u = doubles(vector, M.rows)
    cdef double* out = writable(sizes, M.columns)
    cdef Py_ssize_t j, p
    cdef double size
    for j in range(M.columns):
        size = 0
        for p in range(M.start[j], M.start[j + 1]):
            size += fabs(M.value[p] * u[M.row[p]])
        out[j] = size


def row_margins(matrix, column_tolerances):
    """For each row, the largest multiplier that is within the tolerance of every column in it."""
    cdef Matrix M = view(matrix)
    margins = unset_doubles(M.rows)
    cdef double* tolerance = doubles(column_tolerances, M.columns)
    cdef double* margin = doubles(margins, ANY)
    cdef Py_ssize_t j, p
    for j in range(M.rows):
        margin[j] = INFINITY
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            if margin[M.row[p]] * fabs(M.value[p]) > tolerance[j]:
                margin[M.row[p]] = tolerance[j] / fabs(M.value[p])
    return margins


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


def worst_limits(groups, margins, double rounding, double leeway, double eps, double share, double least, double most):
    """The excess, the group and the index of the worst violation, and those of the worst pair of slack and multiplier.

    A node's floor is as in `floors`, with its limit for data and among its terms. With s the slack beyond this
    `rounding` of the terms, over the floor, and λ the multiplier over its margin, a pair's excess is
    min(s, λ, eps · s λ). A violation may take the floor and the share `leeway` of that rounding. The signs of the
    terms do not count.
    """
    cdef Py_ssize_t k
    cdef Limited at
    cdef Totals found
    cdef (double, Py_ssize_t, Py_ssize_t) violation = (0, 0, 0), pair = (0, 0, 0)
    for k in range(len(groups)):
        at = _limited(groups[k])
        at.margin = doubles(margins[k], len(groups[k][0]))
        at.rounding, at.leeway, at.eps, at.share, at.least, at.most = rounding, leeway, eps, share, least, most
        found = loop(_worst_limits, &at, len(groups[k][0]))
        if found.top[VIOLATION] > violation[0]:
            violation = (found.top[VIOLATION], k, found.at[VIOLATION])
        if found.top[PAIR] > pair[0]:
            pair = (found.top[PAIR], k, found.at[PAIR])
    return violation, pair


cdef void _worst_limits(void* context, Part* part) noexcept nogil:
    cdef Limited at = (<Limited*>context)[0]
    cdef Py_ssize_t i
    cdef double v, w, low, high, limit, floor, noise, outside, s, lam, violation = 0, pair = 0
    for i in range(part.begin, part.end):
        v, w, low, high = at.value[i], at.multiplier[i], at.lower[i], at.upper[i]
        outside, limit = larger(low - v, v - high), fabs(high if high < INFINITY else low)
        noise = at.rounding * fabs(at.terms[i])
        floor = _floor(fabs(at.terms[i]) + limit, 0 < limit < INFINITY, at.share, at.least, at.most)
        if outside > violation * (floor + at.leeway * noise):
            violation, part.totals.at[VIOLATION] = outside / (floor + at.leeway * noise), i
        if low != high and fabs(w) > pair * at.margin[i]:
            s, lam = ((high - v if w > 0 else v - low) - noise) / floor, fabs(w) / at.margin[i]
            if smaller(smaller(s, lam), at.eps * s * lam) > pair:
                pair, part.totals.at[PAIR] = smaller(smaller(s, lam), at.eps * s * lam), i
    part.totals.top[VIOLATION], part.totals.top[PAIR] = violation, pair
