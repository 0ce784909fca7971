# How both of our factorizations mend a pivot that rounding has turned.

from libc.float cimport DBL_EPSILON

from sparseqp._base.arrays cimport larger


cdef inline double regularized_size(double found, double terms) noexcept nogil:
    """At least the rounding error of the terms that it was summed from.

    A larger one would hide the direction in which the matrix is nearly singular, and refinement would not find it.
    """
    return larger(found, 4 * DBL_EPSILON * terms)
