"""The norms and sums by which an answer is measured, in one pass over the user's data."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, fabs, fma

from sparseqp._base.arrays cimport ANY, Matrix, doubles, larger, new_doubles, release_gil, restore_gil
from sparseqp._base.arrays cimport unset_doubles, view
from sparseqp._base.runs cimport column_sums
from sparseqp._base.team cimport Part, loop_in_parts, parts_for

cnp.import_array()

cdef struct Sum:
    double rounded, error

cdef struct Curvature:
    Matrix P
    double* q
    double* x
    double* Px
    Sum* of_parts  # each one's share of xᵀ(P x + q)

# Values between limits, and their multipliers.
cdef struct Block:
    Py_ssize_t size
    double* value
    double* multiplier
    double* lower
    double* upper


def linear_measures(matrices, cost, limits, vectors, shift, z_cone, double rounding_gap):
    """`matrices` are (P, A, G), `limits` (b, h_lower, h, lb, ub) and `vectors` (x, y, z, z_box).

    Returns the vector P x + q + Aᵀy + Gᵀz + z_box; then xᵀP x, qᵀx, the support with shiftᵀz_cone, and their sum; then
    the largest violation, value, term of that vector, multiplier that leans on no limit, and entry of P x + q.
    A sum below the share `rounding_gap` of its terms is taken again, as if in twice the precision.
    """
    cdef Matrix P = view(matrices[0]), A = view(matrices[1]), G = view(matrices[2])
    cdef Py_ssize_t i, j, k, n = P.columns
    cdef double* q = doubles(cost, n)
    cdef double* x = doubles(vectors[0], n)
    rows, stationarity = new_doubles(A.rows + G.rows), unset_doubles(n)
    cdef double* r = doubles(stationarity, ANY)
    cdef Block[4] blocks = [
        _block(A.rows, doubles(rows, ANY), vectors[1], limits[0], limits[0]),
        _block(G.rows, doubles(rows, ANY) + A.rows, vectors[2], limits[1], limits[2]),
        _block(n, x, vectors[3], limits[3], limits[4]),
        _block(len(shift), doubles(shift, ANY), z_cone, shift, shift),
    ]
    cdef double xPx = 0, qx = 0, support = 0, violation = 0, values = 0, terms = 0, stray = 0, gradient = 0
    cdef double curved, of_A, of_G, limit, part, sizes
    cdef Block* b
    cdef Curvature curvature = Curvature(P, q, x, r, NULL)
    loop_in_parts(_multiply, &curvature, n, parts_for(n + P.start[n]), P.start)
    cdef void* gil = release_gil(<Py_ssize_t>n + A.start[n] + G.start[n])
    for j in range(n):
        curved = r[j]
        of_A, of_G = _column(&A, j, x[j], &blocks[0]), _column(&G, j, x[j], &blocks[1])
        r[j] = curved + q[j] + of_A + of_G + blocks[2].multiplier[j]
        xPx, qx, gradient = xPx + x[j] * curved, qx + x[j] * q[j], larger(gradient, fabs(curved + q[j]))
        terms = larger(larger(terms, larger(fabs(curved), fabs(q[j]))), larger(fabs(of_A), fabs(of_G)))
        terms = larger(terms, fabs(blocks[2].multiplier[j]))
    sizes = larger(fabs(xPx), fabs(qx))
    for k in range(4):
        b, part = &blocks[k], 0
        for i in range(b.size):
            limit = b.upper[i] if b.multiplier[i] > 0 else b.lower[i]
            if fabs(limit) < INFINITY:
                part += limit * b.multiplier[i]
            else:
                stray = larger(stray, fabs(b.multiplier[i]))
            if k < 3:
                violation = larger(violation, larger(b.lower[i] - b.value[i], b.value[i] - b.upper[i]))
                values = larger(values, larger(fabs(b.value[i]), fabs(limit) if k == 0 else 0.0))
        support, sizes = support + part, larger(sizes, fabs(part))
    restore_gil(gil)
    cdef double gap = xPx + qx + support
    if fabs(gap) < rounding_gap * sizes:
        gap = _accurate_gap(&curvature, blocks)
    return stationarity, xPx, qx, support, gap, violation if qx == qx else NAN, values, terms, stray, gradient


cdef void _multiply(void* context, Part* part) noexcept nogil:
    cdef Curvature* at = <Curvature*>context
    cdef int* start = at.P.start + part.begin
    column_sums(at.P.row, at.P.value, start, start + 1, part.end - part.begin, at.x, at.Px + part.begin)


cdef Block _block(Py_ssize_t size, double* values, multipliers, lower, upper) except *:
    return Block(size, values, doubles(multipliers, size), doubles(lower, size), doubles(upper, size))


cdef inline double _column(Matrix* M, Py_ssize_t j, double weight, Block* rows) noexcept:
    """Add column j times the weight to the rows' values, and return its product with their multipliers."""
    cdef Py_ssize_t p
    cdef double total = 0
    for p in range(M.start[j], M.start[j + 1]):
        rows.value[M.row[p]] += M.value[p] * weight
        total += M.value[p] * rows.multiplier[M.row[p]]
    return total


cdef inline void _add_product(Sum* total, double a, double b) noexcept nogil:
    """Both the product and the sum leave an error that is itself a double (Ogita, Rump and Oishi's Dot2)."""
    cdef double product = a * b, rounded = total.rounded + product
    cdef double absorbed = rounded - total.rounded
    total.error += fma(a, b, -product) + ((total.rounded - (rounded - absorbed)) + (product - absorbed))
    total.rounded = rounded


cdef void _sum_accurately(void* context, Part* part) noexcept nogil:
    cdef Curvature at = (<Curvature*>context)[0]
    cdef Sum column, total = Sum(0, 0)
    cdef Py_ssize_t j, p
    for j in range(part.begin, part.end):
        if at.x[j] != 0:
            column = Sum(at.q[j], 0)
            for p in range(at.P.start[j], at.P.start[j + 1]):
                _add_product(&column, at.P.value[p], at.x[at.P.row[p]])
            _add_product(&total, column.rounded, at.x[j])
            total.error += column.error * at.x[j]
    at.of_parts[part.number] = total


cdef double _accurate_gap(Curvature* at, Block* blocks) except? -1:
    cdef Sum total = Sum(0, 0)
    cdef Py_ssize_t i, k, n = at.P.columns
    cdef int parts = parts_for(n + at.P.start[n])
    cdef double limit
    sums = new_doubles(2 * parts)
    at.of_parts = <Sum*>doubles(sums, ANY)
    loop_in_parts(_sum_accurately, at, n, parts, at.P.start)
    for k in range(parts):
        _add_product(&total, at.of_parts[k].rounded, 1)
        total.error += at.of_parts[k].error
    for k in range(4):
        for i in range(blocks[k].size):
            limit = blocks[k].upper[i] if blocks[k].multiplier[i] > 0 else blocks[k].lower[i]
            if blocks[k].multiplier[i] != 0 and fabs(limit) < INFINITY:
                _add_product(&total, limit, blocks[k].multiplier[i])
    return total.rounded + total.error
