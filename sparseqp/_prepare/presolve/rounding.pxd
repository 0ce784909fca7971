# What counts as rounding error in presolve.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs


cdef inline double rounding(double size) noexcept nogil:
    """The most error that a short chain of operations leaves in a number of this size."""
    return 8 * DBL_EPSILON * fabs(size)


cdef inline double cleared(double value, double error) noexcept nogil:
    """A value that is only what rounding left of a zero is 0, so that no rule and no scale is misled by it.

    `error` is that of its own terms. Those came from sums that cancelled too, for which the factor leaves room.
    """
    return 0 if fabs(value) <= 16 * error else value
