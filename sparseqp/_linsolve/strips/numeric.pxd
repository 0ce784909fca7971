from sparseqp._linsolve.strips.layout cimport Pattern

cdef struct Factor:
    Pattern pattern
    double* given
    double* sign
    double* x
    double* value
    int* next_row  # of each strip: the first that is in no target so far
    # The left branch and the trunk have the first of each pair, and the right branch the second.
    double* trunk[2]  # `value`, and the like for what the right branch adds to the trunk
    double* y[2]
    int* line[2]  # of each row in the strip in hand
    Py_ssize_t piece, pieces  # of the step in hand
    int regularized[3]
    bint is_broken


cdef class StripFactor:
    cdef readonly object x
    cdef object arrays
    cdef bint has_branches
    cdef Py_ssize_t stored
    cdef Factor state

    cpdef Py_ssize_t factor(self, Py_ssize_t step, Py_ssize_t pieces)
    cpdef solve(self)
