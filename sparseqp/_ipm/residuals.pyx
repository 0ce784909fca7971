"""The dual residual of an iterate, and its complementarity after a step: the vector work that no cone owns."""

cimport numpy as cnp
from libc.math cimport fabs

from sparseqp._base.arrays cimport doubles, larger, writable
from sparseqp._base.team cimport Part, Totals, loop
from sparseqp._base.wide cimport BLOCK, highest, inner, norm, wide

cnp.import_array()

cdef enum:  # the slots of the dual residual's maxima
    RESIDUAL, TERM, FARKAS, CURVED
cdef enum:  # and of its sums
    GAP_TERM, XPX, QX

cdef struct Gradient:
    double* x
    double* z
    double* curved
    double* pulled
    double* q
    double* r
    double tau

cdef struct Move:
    double* s
    double* lam
    double* ds
    double* dlam
    double primal, dual


def dual_residual(values, duals, Px, Ctw, cost, double tau, of_nodes):
    """Write P x + τ q + Cᵀw + z_box into of_nodes[:n].

    Returns the norms of it, of its largest term, of Cᵀw + z_box and of P x; then xᵀresidual, xᵀP x and qᵀx.
    """
    cdef Py_ssize_t n = len(cost), size = len(values)
    cdef Gradient at
    at.x, at.z, at.curved, at.pulled = doubles(values, size), doubles(duals, size), doubles(Px, n), doubles(Ctw, n)
    at.q, at.r, at.tau = doubles(cost, n), writable(of_nodes, size), tau
    cdef Totals t = loop(_dual_residual, &at, n)
    return t.top[RESIDUAL], t.top[TERM], t.top[FARKAS], t.top[CURVED], t.sum[GAP_TERM], t.sum[XPX], t.sum[QX]


cdef wide _dual_residual(void* context, Part* part) noexcept nogil:
    cdef Gradient at = (<Gradient*>context)[0]
    cdef double[BLOCK] terms, farkas
    cdef Totals* t = &part.totals
    cdef Py_ssize_t j, count, first = part.begin
    while first < part.end:
        count = min(BLOCK, part.end - first)
        for j in range(first, first + count):
            terms[j - first] = larger(fabs(at.tau * at.q[j]), larger(fabs(at.pulled[j]), fabs(at.z[j])))
            farkas[j - first] = at.pulled[j] + at.z[j]
            at.r[j] = at.curved[j] + at.tau * at.q[j] + at.pulled[j] + at.z[j]
        t.top[RESIDUAL] = larger(t.top[RESIDUAL], norm(at.r + first, count))
        t.top[FARKAS] = larger(t.top[FARKAS], norm(farkas, count))
        t.top[CURVED] = larger(t.top[CURVED], norm(at.curved + first, count))
        t.top[TERM] = larger(larger(t.top[TERM], t.top[CURVED]), highest(terms, count))
        t.sum[GAP_TERM] += inner(at.x + first, at.r + first, count)
        t.sum[XPX] += inner(at.x + first, at.curved + first, count)
        t.sum[QX] += inner(at.x + first, at.q + first, count)
        first += count


def products_after(s, lam, ds, dlam, double primal, double dual):
    """(s + primal · Δs)ᵀ(λ + dual · Δλ)."""
    cdef Py_ssize_t n = len(s)
    cdef Move at = Move(doubles(s, n), doubles(lam, n), doubles(ds, n), doubles(dlam, n), primal, dual)
    return loop(_products_after, &at, n).sum[0]


cdef wide _products_after(void* context, Part* part) noexcept nogil:
    cdef Move at = (<Move*>context)[0]
    cdef double[BLOCK] s, lam
    cdef Py_ssize_t k, count, first = part.begin
    while first < part.end:
        count = min(BLOCK, part.end - first)
        for k in range(count):
            s[k] = at.s[first + k] + at.primal * at.ds[first + k]
            lam[k] = at.lam[first + k] + at.dual * at.dlam[first + k]
        part.totals.sum[0] += inner(s, lam, count)
        first += count
