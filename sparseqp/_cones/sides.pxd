from sparseqp._base.team cimport Body, Totals

# Consecutive nodes of one kind, variables or rows, and their sides.
cdef struct Block:
    int begin, size, first, count
    int each  # the number of sides at every node; −1 if that varies
    bint is_of_rows, has_equalities, has_pairs

cdef struct State:
    Block* block
    int* node
    unsigned char* is_equality
    double* b
    double* sign
    double* limit
    double* slope  # of Δλ in the node's unknown
    double* joint  # W W' / (W + W') at the lower side of a row that has two
    # The arguments of the call in hand.
    double* v
    double* w
    double* s
    double* lam
    double* r_node
    double* r_side
    double* r_pair
    double* u
    double* ds
    double* dlam
    double tau, rho, delta, absent


cdef class Sides:
    cdef readonly object node, sign, limit, equalities, right_side
    cdef readonly Py_ssize_t count, bounds
    cdef Py_ssize_t size, blocks
    cdef int* work
    cdef object arrays, of_sides
    cdef State state

    cdef Totals each_block(self, Body body) except *
    cpdef tuple pairs(self, values, duals)
    cpdef sum_multipliers(self, multipliers, duals)
    cpdef (double, double, double, double, double, double, double) primal_residuals(
        self, values, duals, slacks, multipliers, double tau, of_nodes, of_sides
    )
    cpdef linearize(self, slacks, multipliers, double rho, double delta, double absent, diagonal)
    cpdef right_hand_side(self, of_nodes, of_sides, of_pairs, multipliers, rhs)
    cpdef tuple recover(self, solution, of_pairs, slacks, multipliers, slack_step, multiplier_step)
