from sparseqp._base.arrays cimport Matrix
from sparseqp._kkt.schur.pattern cimport SchurPattern

cdef struct Condensation:
    Matrix K, S, B, own, uses  # as in the pattern; each `row` of the last is a column of B
    int* own_source
    int* use_place
    unsigned char* shared  # of each use: how many rows below it its column shares, one for one, with the next use's
    int* run  # the longest run of consecutive rows in each column of B, as (begin, end)
    int* row_work
    int* column_work
    int* split
    int* kept
    int* eliminated
    int* folded
    int* host
    double* link  # of each folded node to its host
    double* pivot  # of each node
    double* inverse  # of the eliminated nodes' pivots
    double* pushed  # the right-hand side over the pivot at an eliminated node, and 0 elsewhere
    double* known  # the solution at the kept nodes, and 0 elsewhere; only if there are blocks
    Py_ssize_t variables
    double sign
    bint is_plain  # B is small, and has few long runs
    # The arguments of the call in hand.
    double* curvature
    double* extra
    double* r
    double* u
    double* reduced
    double* work
    double floors[2]
    double growth
    bint is_stale


cdef class Schur:
    cdef readonly bint uses_blas
    cdef SchurPattern pattern
    cdef object arrays, matrix, inverses, work, rhs, gram
    cdef Py_ssize_t size, k, e, f
    cdef Condensation state

    cpdef load(self, matrix)
    cpdef assemble(self, curvature, diagonal, double variable_floor, double row_floor, double relative)
    cpdef condense(self, rhs, solution, reduced)
    cpdef expand(self, reduced, solution)
