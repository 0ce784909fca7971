# Comparing rows of K, in which a node that is not live, and any stored zero, counts as absent.

from libc.math cimport fabs

from sparseqp._base.arrays cimport Matrix
from sparseqp._prepare.presolve.rounding cimport rounding

cdef enum:
    NO_NODE = -1


cdef inline Py_ssize_t next_live(Matrix* K, unsigned char* live, Py_ssize_t p) noexcept nogil:
    """The first entry from this one on. There must be one."""
    while not live[K.row[p]] or K.value[p] == 0:
        p += 1
    return p


cdef inline double ratio_of_rows(
    Matrix* K, unsigned char* live, Py_ssize_t i, Py_ssize_t twin, Py_ssize_t but_for
) noexcept nogil:
    """Row i over its twin, or 0 if they are not parallel. Outside the column `but_for`, they have as many entries."""
    cdef Py_ssize_t p, other = K.start[twin] - 1
    cdef double ratio = 0
    for p in range(K.start[i], K.start[i + 1]):
        if live[K.row[p]] and K.value[p] != 0 and K.row[p] != but_for:
            other = next_live(K, live, other + 1)
            if K.row[other] == but_for:
                other = next_live(K, live, other + 1)
            ratio = ratio or K.value[p] / K.value[other]
            if K.row[other] != K.row[p] or fabs(K.value[p] - ratio * K.value[other]) > rounding(K.value[p]):
                return 0
    return ratio
