# Vectors of three entries and 3 × 3 matrices, passed by value.

from libc.math cimport fabs, sqrt

cdef struct Triple:
    double u, v, w

cdef struct Square:  # by rows
    Triple u, v, w


cdef inline Triple triple(double u, double v, double w) noexcept nogil:
    cdef Triple out
    out.u, out.v, out.w = u, v, w
    return out


cdef inline Square square(Triple u, Triple v, Triple w) noexcept nogil:
    cdef Square out
    out.u, out.v, out.w = u, v, w
    return out


cdef inline Triple scaled(double factor, Triple a) noexcept nogil:
    return triple(factor * a.u, factor * a.v, factor * a.w)


cdef inline Triple moved(Triple a, double length, Triple step) noexcept nogil:
    return triple(a.u + length * step.u, a.v + length * step.v, a.w + length * step.w)


cdef inline double inner(Triple a, Triple b) noexcept nogil:
    return a.u * b.u + a.v * b.v + a.w * b.w


cdef inline Triple cross(Triple a, Triple b) noexcept nogil:
    return triple(a.v * b.w - a.w * b.v, a.w * b.u - a.u * b.w, a.u * b.v - a.v * b.u)


cdef inline double norm(Triple a) noexcept nogil:
    return sqrt(inner(a, a))


cdef inline double largest(Triple a) noexcept nogil:
    return max(fabs(a.u), fabs(a.v), fabs(a.w))


cdef inline Triple unit(Triple a) noexcept nogil:
    return scaled(1 / norm(a), a)


cdef inline Triple times(Square M, Triple a) noexcept nogil:
    return triple(inner(M.u, a), inner(M.v, a), inner(M.w, a))


cdef inline Triple combined(Square M, Triple a) noexcept nogil:
    """Mᵀa."""
    return moved(moved(scaled(a.u, M.u), a.v, M.v), a.w, M.w)


cdef inline Square reciprocal(Square M) noexcept nogil:
    """M⁻ᵀ."""
    cdef Triple first = cross(M.v, M.w)
    cdef double factor = 1 / inner(M.u, first)
    return square(scaled(factor, first), scaled(factor, cross(M.w, M.u)), scaled(factor, cross(M.u, M.v)))


cdef inline Square product(Square M, Square N) noexcept nogil:
    return square(combined(N, M.u), combined(N, M.v), combined(N, M.w))
