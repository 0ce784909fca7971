# What assembling a Schur complement leaves for condensing vectors with it.

from sparseqp._base.arrays cimport Matrix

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
    int* ascending  # the kept nodes, in the order of memory
    int* place  # of each of those in `kept`; NULL if that ascends too
    unsigned char* is_linked  # of each of those: whether it has an eliminated neighbour
    int* eliminated
    int* folded
    int* host
    double* link  # of each folded node to its host
    double* pivot  # of each node
    double* inverse  # of the eliminated nodes' pivots
    double* pushed  # the right-hand side over the pivot at an eliminated node, and 0 elsewhere
    double* known  # the solution at the kept nodes, and 0 elsewhere; NULL if there are no blocks
    Py_ssize_t variables, folds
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


cdef inline Py_ssize_t first_at_new_host(Condensation* at, Py_ssize_t a) noexcept nogil:
    """Among the folded nodes from this one on. They are sorted by host, and one thread takes all those of a host."""
    while 0 < a < at.folds and at.host[a] == at.host[a - 1]:
        a += 1
    return a
