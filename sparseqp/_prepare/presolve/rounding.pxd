# What counts as rounding error in presolve.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs


cdef inline double rounding(double size) noexcept nogil:
    """The most error that a short chain of operations leaves in a number of this size."""
    return 8 * DBL_EPSILON * fabs(size)


cdef inline double sum_or_zero(double total, double term) noexcept nogil:
    """A sum that cancels to within rounding is 0, so that no rule and no scale is misled by what is left."""
    total += term
    return 0 if fabs(total) < rounding(term) else total
