"""Products with the saddle matrix K = [P Cᵀ; C 0]. It holds both triangles, so each entry of a product is one sum."""

cimport numpy as cnp
from libc.math cimport NAN, fabs

from .arrays cimport Matrix, doubles, ints, larger, view
from .runs cimport summed
from .team cimport Body, Part, Totals, loop_in_parts, parts_for

cnp.import_array()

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
    at.split, at.Px, at.Ctw = ints(saddle[1], at.n), doubles(Px, at.n), doubles(Ctw, at.n)
    at.u, at.w = doubles(values, at.K.columns), doubles(multipliers, at.K.columns)
    _each_column(_products, &at)


cdef void _products(void* context, Part* part) noexcept nogil:
    cdef Product at = (<Product*>context)[0]
    cdef Py_ssize_t j
    for j in range(part.begin, min(part.end, at.n)):
        at.Px[j] = summed(at.K.row, at.K.value, at.K.start[j], at.split[j], at.u)
        at.Ctw[j] = summed(at.K.row, at.K.value, at.split[j], at.K.start[j + 1], at.w)
    for j in range(max(part.begin, at.n), part.end):
        at.u[j] = summed(at.K.row, at.K.value, at.K.start[j], at.K.start[j + 1], at.u)


def weighted_residual(saddle, diagonal, vector, rhs, double at_variables, double at_rows, residual):
    """Write rhs − (K + diag(diagonal)) · vector, times one weight at the variables and another at the rows.

    `rhs` may be None for 0. Returns the largest entry of each kind; NaN if there is one.
    """
    cdef Product at
    at.K, at.n, at.weights = view(saddle[0]), len(saddle[1]), [at_variables, at_rows]
    at.diagonal, at.u = doubles(diagonal, at.K.columns), doubles(vector, at.K.columns)
    at.rhs, at.out = NULL if rhs is None else doubles(rhs, at.K.columns), doubles(residual, at.K.columns)
    cdef Totals totals = _each_column(_residual, &at)
    if totals.sum[0] != totals.sum[0]:
        return NAN, NAN
    return totals.top[0], totals.top[1]


cdef void _residual(void* context, Part* part) noexcept nogil:
    cdef Product at = (<Product*>context)[0]
    cdef Py_ssize_t j, kind
    cdef double r, top, total = 0
    for kind in range(2):
        top = 0
        for j in range(max(part.begin, at.n) if kind else part.begin, part.end if kind else min(part.end, at.n)):
            r = at.diagonal[j] * at.u[j] + summed(at.K.row, at.K.value, at.K.start[j], at.K.start[j + 1], at.u)
            r = at.out[j] = ((at.rhs[j] if at.rhs else 0.0) - r) * at.weights[kind]
            top, total = larger(top, fabs(r)), total + r
        part.totals.top[kind] = top
    part.totals.sum[0] = total
