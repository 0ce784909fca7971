"""Products with the saddle matrix K = [P Cᵀ; C 0]. It holds both triangles, so each entry of a product is one sum."""

cimport numpy as cnp
from libc.math cimport NAN
from libc.string cimport memcpy

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, larger, unset_doubles, view, writable
from sparseqp._base.runs cimport column_sums
from sparseqp._base.team cimport Body, Part, Totals, loop_in_parts, parts_for
from sparseqp._base.wide cimport BLOCK, inner, norm, wide

cnp.import_array()

cdef enum:  # the slots of a residual's totals
    AT_VARIABLES, AT_ROWS

cdef struct Product:
    Matrix K
    Py_ssize_t n
    int* split
    double* u
    double* w
    double* Px
    double* Ctw
    double* diagonal
    double* rhs
    double* out
    double weights[2]


cdef Totals _each_column(Body body, Product* at) except *:
    return loop_in_parts(body, at, at.K.columns, parts_for(at.K.columns + at.K.start[at.K.columns]), at.K.start)


def products(saddle, values, multipliers, Px, Ctw):
    """From x = values[:n] and w = multipliers[n:], write P x, Cᵀw, and C x into values[n:]."""
    cdef Product at
    at.K, at.n = view(saddle[0]), len(saddle[1])
    at.split, at.Px, at.Ctw = ints(saddle[1], at.n), writable(Px, at.n), writable(Ctw, at.n)
    at.u, at.w = writable(values, at.K.columns), doubles(multipliers, at.K.columns)
    _each_column(_products, &at)


cdef void _products(void* context, Part* part) noexcept nogil:
    cdef Product at = (<Product*>context)[0]
    cdef Py_ssize_t count, j = part.begin
    while j < min(part.end, at.n):
        count = min(BLOCK, min(part.end, at.n) - j)
        column_sums(at.K.row, at.K.value, at.K.start + j, at.split + j, count, at.u, at.Px + j)
        column_sums(at.K.row, at.K.value, at.split + j, at.K.start + j + 1, count, at.w, at.Ctw + j)
        j += count
    column_sums(at.K.row, at.K.value, at.K.start + j, at.K.start + j + 1, part.end - j, at.u, at.u + j)


def node_values(saddle, x):
    """(x, C x)."""
    cdef Product at
    at.K, at.n = view(saddle[0]), len(saddle[1])
    values = unset_doubles(at.K.columns)
    at.u = doubles(values, ANY)
    memcpy(at.u, doubles(x, at.n), at.n * sizeof(double))
    cdef int* start = at.K.start + at.n
    loop_in_parts(_row_values, &at, at.K.columns - at.n, parts_for(at.K.start[at.K.columns] - start[0]), start)
    return values


cdef void _row_values(void* context, Part* part) noexcept nogil:
    cdef Product at = (<Product*>context)[0]
    cdef Py_ssize_t j = at.n + part.begin
    column_sums(at.K.row, at.K.value, at.K.start + j, at.K.start + j + 1, part.end - part.begin, at.u, at.u + j)


def weighted_residual(saddle, diagonal, vector, rhs, double at_variables, double at_rows, residual):
    """Write rhs − (K + diag(diagonal)) · vector, times one weight at the variables and another at the rows.

    `rhs` may be None for 0. Returns the largest entry of each kind; NaN if there is one.
    """
    cdef Product at
    at.K, at.n, at.weights = view(saddle[0]), len(saddle[1]), [at_variables, at_rows]
    at.diagonal, at.u = doubles(diagonal, at.K.columns), doubles(vector, at.K.columns)
    at.rhs, at.out = NULL if rhs is None else doubles(rhs, at.K.columns), writable(residual, at.K.columns)
    cdef Totals totals = _each_column(_residual, &at)
    if totals.sum[0] != totals.sum[0]:
        return NAN, NAN
    return totals.top[AT_VARIABLES], totals.top[AT_ROWS]


cdef wide _residual(void* context, Part* part) noexcept nogil:
    cdef Product at = (<Product*>context)[0]
    cdef double[BLOCK] sums
    cdef Py_ssize_t j, kind, count, first = part.begin
    cdef double weight
    while first < part.end:
        kind = AT_ROWS if first >= at.n else AT_VARIABLES
        count = min(BLOCK, (part.end if kind == AT_ROWS else min(part.end, at.n)) - first)
        weight = at.weights[kind]
        column_sums(at.K.row, at.K.value, at.K.start + first, at.K.start + first + 1, count, at.u, sums)
        for j in range(first, first + count):
            at.out[j] = ((at.rhs[j] if at.rhs else 0.0) - (at.diagonal[j] * at.u[j] + sums[j - first])) * weight
        part.totals.top[kind] = larger(part.totals.top[kind], norm(at.out + first, count))
        part.totals.sum[0] += inner(at.out + first, at.out + first, count)  # NaN only if an entry is
        first += count
