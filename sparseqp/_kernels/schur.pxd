from .arrays cimport Matrix

cdef struct Condensation:
    Matrix K, S, B, own  # B's columns are empty in the dense blocks; own is the strict lower triangle of K_kk
    Matrix uses  # B by rows: each `row` is a column of B
    int* own_source  # in K's values
    int* use_place  # in B's values
    unsigned char* shared  # of each use: how many rows below it its column shares, one for one, with the next use's
    int* run  # the longest run of consecutive rows in each column of B, as (begin, end)
    int* row_work  # running totals of the links of the kept nodes, those in blocks included,
    int* column_work  # and of the eliminated ones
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
    cdef readonly object indptr, indices, data, kept
    cdef readonly bint uses_blas
    cdef object eliminated, folded, arrays, matrix, inverses, work, rhs, gram
    cdef object host, fold_source
    cdef object B_start, B_row, B_source
    cdef object use_start, use_column, use_place
    cdef object own_start, own_row, own_source
    cdef object row_work, column_work
    cdef Py_ssize_t size, k, e, f
    cdef Condensation state

    cdef _allocate(self, split)
    cdef _roles(self)
    cdef _set_blocks_aside(self, matrix, roles)
    cdef _tally_work(self, Matrix K, int* role, blocks_of)
    cdef _map_folds(self, Matrix K)
    cdef _map_links(self, Matrix K, int* role)
    cdef _map_own(self, Matrix K, int* role)
    cpdef load(self, matrix)
    cpdef assemble(self, curvature, diagonal, double variable_floor, double row_floor, double relative)
    cpdef condense(self, rhs, solution, reduced)
    cpdef expand(self, reduced, solution)
    cpdef renumber(self, saddle, kept)
