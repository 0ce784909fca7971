"""The vector work of a Newton step, over all finite limits stacked as sides.

Side k says sign[k] · v[node[k]] + s[k] = limit[k], with slack s ≥ 0 and multiplier λ ≥ 0, where v = (x, C x).
Sides are sorted by node, so those of variables come first and the two sides of a node are neighbours.

With W = 1 / (s / λ + δ) and t = r_side − r_pair / λ, Newton's equations give Δλ = W (sign · Δv + t). A row's Δv is not
formed, as that would cancel when W is large. Substituting it gives Δλ = (sign · Δw + W' (t + t')) W / (W + W'), where '
marks the node's other side.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs

from sparseqp._base.arrays cimport ANY, doubles, flags, ints, larger, new_flags, unset_doubles, unset_ints, writable
from sparseqp._base.team cimport Body, Part, Totals, loop_in_parts, parts_for
from sparseqp._base.wide cimport BLOCK, highest, inner, norm, raise_to_highest, wide

cnp.import_array()

cdef enum:
    NODES = BLOCK // 2  # of a block, as each may have two sides

cdef enum:  # the slots of the primal residual's maxima,
    RESIDUAL, LARGEST_V, LARGEST_W, ROW_W
cdef enum:  # of its sums,
    GAP_TERM, SUPPORT, PRODUCTS
cdef enum:  # and of a step's maxima
    S_FALL, LAM_FALL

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
    cdef readonly object lower, upper, node, sign, limit, equalities, right_side
    cdef readonly Py_ssize_t count, bounds
    cdef Py_ssize_t size, variables, blocks
    cdef int* work
    cdef object arrays, of_sides
    cdef State state

    def __init__(self, lower, upper, Py_ssize_t variables):
        """A row with equal limits is an equality, and has no sides."""
        cdef Py_ssize_t i, k = 0, e = 0, size = len(lower)
        cdef double* low = doubles(lower, size)
        cdef double* high = doubles(upper, size)
        cdef State* at = &self.state
        marks = new_flags(size)
        cdef unsigned char* is_equality = flags(marks, ANY)
        for i in range(variables, size):
            is_equality[i] = low[i] == high[i]
            e += is_equality[i]
        for i in range(size):
            k += 0 if is_equality[i] else (low[i] > -INFINITY) + (high[i] < INFINITY)
        self.lower, self.upper, self.size, self.variables, self.count = lower, upper, size, variables, k
        self.blocks = (variables + NODES - 1) // NODES + (size - variables + NODES - 1) // NODES
        self.node, self.sign, self.limit = unset_ints(k), unset_doubles(k), unset_doubles(k)
        self.equalities, self.right_side = unset_ints(e), unset_doubles(e)
        table, weights = unset_ints((self.blocks + 1) * (1 + sizeof(Block) // sizeof(int))), unset_doubles(2 * k)
        self.arrays = (marks, table, weights)
        at.node, at.sign, at.limit = ints(self.node, ANY), doubles(self.sign, ANY), doubles(self.limit, ANY)
        at.is_equality, at.b, at.slope, self.work = is_equality, high, doubles(weights, ANY), ints(table, ANY)
        at.joint, at.block = at.slope + k, <Block*>(self.work + self.blocks + 1)
        self.bounds = _list_sides(at, low, variables, size, self.work, ints(self.equalities, ANY))
        cdef int* equality = ints(self.equalities, ANY)
        cdef double* b = doubles(self.right_side, ANY)
        for i in range(e):
            b[i] = high[equality[i]]

    cdef Totals each_block(self, Body body) except *:
        return loop_in_parts(body, &self.state, self.blocks, parts_for(self.size + self.count), self.work)

    def before(self, Py_ssize_t end):
        """The sides of the nodes before this one."""
        return self if end == self.size else Sides(self.lower[:end], self.upper[:end], self.variables)

    def guess(self, marks):
        """For each node, the sign of its last marked side, or 0."""
        cdef Py_ssize_t k
        cdef unsigned char* is_marked = flags(marks, self.count)
        guess = cnp.PyArray_ZEROS(1, [self.size], cnp.NPY_INT8, 0)
        cdef signed char* side = <signed char*>cnp.PyArray_DATA(guess)
        for k in range(self.count):
            if is_marked[k]:
                side[self.state.node[k]] = <signed char>self.state.sign[k]
        return guess

    def pairs(self, values, duals):
        """The slack and the multiplier of each side. Of two sides, the one that w leans on takes it all."""
        cdef State* at = &self.state
        cdef Py_ssize_t k
        cdef double* v = doubles(values, self.size)
        cdef double* w = doubles(duals, self.size)
        slacks, multipliers = unset_doubles(self.count), unset_doubles(self.count)
        cdef double* s = doubles(slacks, ANY)
        cdef double* lam = doubles(multipliers, ANY)
        for k in range(self.count):
            s[k], lam[k] = at.limit[k] - at.sign[k] * v[at.node[k]], at.sign[k] * w[at.node[k]]
            if k and at.node[k - 1] == at.node[k]:
                lam[k - 1], lam[k] = larger(lam[k - 1], 0), larger(lam[k], 0)
        return slacks, multipliers

    def sum_multipliers(self, multipliers, duals):
        """Write w = Σ sign · λ at each node but the equalities."""
        self.state.lam, self.state.w = doubles(multipliers, self.count), writable(duals, self.size)
        self.each_block(_sum_multipliers)

    def primal_residuals(self, values, duals, slacks, multipliers, double tau, of_nodes, of_sides):
        """Write C x − τ b at the equalities, and sign · v + s − τ · limit at the sides.

        Returns their largest, their sum weighted by the multipliers, the support bᵀy + limitᵀλ, and sᵀλ;
        then the largest of v, of w, and of the rows' w.
        """
        cdef State* at = &self.state
        at.v, at.w, at.r_node = doubles(values, self.size), doubles(duals, self.size), writable(of_nodes, self.size)
        at.s, at.lam = doubles(slacks, self.count), doubles(multipliers, self.count)
        at.r_side, at.tau = writable(of_sides, self.count), tau
        cdef Totals t = self.each_block(_primal_residuals)
        return (
            t.top[RESIDUAL], t.sum[GAP_TERM], t.sum[SUPPORT], t.sum[PRODUCTS],
            t.top[LARGEST_V], t.top[LARGEST_W], t.top[ROW_W],
        )

    def linearize(self, slacks, multipliers, double rho, double delta, double absent, diagonal):
        """Write the diagonal left by eliminating Δs and Δλ: ρ + ΣW at variables, −1 / ΣW at rows.

        An equality gets −δ, and a row with no limit −absent.
        """
        cdef State* at = &self.state
        at.s, at.lam = doubles(slacks, self.count), doubles(multipliers, self.count)
        at.u, at.rho, at.delta, at.absent = writable(diagonal, self.size), rho, delta, absent
        self.each_block(_linearize)

    def right_hand_side(self, of_nodes, of_sides, of_pairs, multipliers, rhs):
        """Write what eliminating Δs and Δλ leaves: −r_node − Σ sign · W t, with the sum divided by ΣW at a row."""
        cdef State* at = &self.state
        at.r_node, at.u = doubles(of_nodes, self.size), writable(rhs, self.size)
        at.lam, self.of_sides = doubles(multipliers, self.count), of_sides  # `recover` reads it again
        at.r_side, at.r_pair = doubles(of_sides, self.count), doubles(of_pairs, self.count)
        self.each_block(_right_hand_side)

    def recover(self, solution, of_pairs, slacks, multipliers, slack_step, multiplier_step):
        """Write Δλ and Δs, from the solution (Δx, Δw) for the last right-hand side.

        Returns, for s and then for λ, the longest step that keeps it positive and the side that blocks that step.
        """
        cdef State* at = &self.state
        at.r_side = doubles(self.of_sides, self.count)
        at.u, at.r_pair = doubles(solution, self.size), doubles(of_pairs, self.count)
        at.s, at.lam = doubles(slacks, self.count), doubles(multipliers, self.count)
        at.ds, at.dlam = writable(slack_step, self.count), writable(multiplier_step, self.count)
        cdef Totals t = self.each_block(_recover)
        return (1 / t.top[S_FALL], t.at[S_FALL]), (1 / t.top[LAM_FALL], t.at[LAM_FALL])


cdef Py_ssize_t _list_sides(
    State* at, double* low, Py_ssize_t variables, Py_ssize_t size, int* work, int* equality
) noexcept:
    """Also writes the running total of the blocks' work. Returns how many sides the variables have."""
    cdef Py_ssize_t i, end, before, begin = 0, k = 0, bounds = 0
    cdef Block* b = at.block
    work[0] = 0
    while begin < size:
        end = min(begin + NODES, variables if begin < variables else size)
        b[0] = Block(begin, end - begin, k, 0, 0, begin >= variables, False, False)
        for i in range(begin, end):
            before = k
            if at.is_equality[i]:
                equality[0], b.has_equalities = i, True
                equality += 1
            else:
                if low[i] > -INFINITY:
                    at.node[k], at.sign[k], at.limit[k] = i, -1, -low[i]
                    k += 1
                if at.b[i] < INFINITY:
                    at.node[k], at.sign[k], at.limit[k] = i, 1, at.b[i]
                    k += 1
            b.each = k - before if i == begin or b.each == k - before else -1
            b.has_pairs |= k - before == 2
        b.count, bounds, begin = k - b.first, bounds if b.is_of_rows else k, end
        work[1] = work[0] + (b.size + 3 * b.count) // 8
        b, work = b + 1, work + 1
    return bounds


cdef inline double* _at_sides(Block* b, int* node, double* values, double* room) noexcept nogil:
    """The value of its node, for each side of the block."""
    cdef Py_ssize_t k
    if b.each == 1:
        return values + b.begin
    if b.each == 2:
        for k in range(b.size):
            room[2 * k] = room[2 * k + 1] = values[b.begin + k]
    else:
        for k in range(b.count):
            room[k] = values[node[b.first + k]]
    return room


cdef inline double* _at_nodes(Block* b, int* node, double* terms, double* room) noexcept nogil:
    """The sum of the terms of its sides, for each node of the block."""
    cdef Py_ssize_t k
    if b.each == 1:
        return terms
    if b.each == 2:
        for k in range(b.size):
            room[k] = terms[2 * k] + terms[2 * k + 1]
    else:
        for k in range(b.size):
            room[k] = 0
        for k in range(b.count):
            room[node[b.first + k] - b.begin] += terms[k]
    return room


cdef wide _sum_multipliers(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef double[BLOCK] terms, room
    cdef double* sums
    cdef Py_ssize_t j, i, k
    cdef Block b
    for j in range(part.begin, part.end):
        b = at.block[j]
        for k in range(b.count):
            terms[k] = at.sign[b.first + k] * at.lam[b.first + k]
        sums = _at_nodes(&b, at.node, terms, room)
        if b.has_equalities:
            for i in range(b.size):
                sums[i] += at.w[b.begin + i] * at.is_equality[b.begin + i]
        for i in range(b.size):
            at.w[b.begin + i] = sums[i]


cdef wide _primal_residuals(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef double[BLOCK] terms, room
    cdef double* v
    cdef double* r
    cdef double size, top = 0, weighted = 0, support = 0, products = 0, v_top = 0, w_top = 0, row_top = 0
    cdef Py_ssize_t j, i, k
    cdef Block b
    for j in range(part.begin, part.end):
        b = at.block[j]
        size, v_top = norm(at.w + b.begin, b.size), larger(v_top, norm(at.v + b.begin, b.size))
        w_top, row_top = larger(w_top, size), larger(row_top, size if b.is_of_rows else 0.0)
        if b.has_equalities:
            r = at.r_node + b.begin
            for i in range(b.size):
                size = at.b[b.begin + i]
                terms[i] = size if at.is_equality[b.begin + i] else 0.0
                r[i] = at.v[b.begin + i] * at.is_equality[b.begin + i] - at.tau * terms[i]
            top = larger(top, norm(r, b.size))
            weighted += inner(r, at.w + b.begin, b.size)
            support += inner(terms, at.w + b.begin, b.size)
        if b.count:
            v, r = _at_sides(&b, at.node, at.v, room), at.r_side + b.first
            for k in range(b.count):
                r[k] = (at.sign[b.first + k] * v[k] - at.tau * at.limit[b.first + k]) + at.s[b.first + k]
                terms[k] = fabs(r[k]) - 2 * DBL_EPSILON * at.s[b.first + k]  # a far limit's rounding means nothing
            top = larger(top, highest(terms, b.count))
            weighted += inner(r, at.lam + b.first, b.count)
            support += inner(at.limit + b.first, at.lam + b.first, b.count)
            products += inner(at.s + b.first, at.lam + b.first, b.count)
    cdef Totals* t = &part.totals
    t.top[RESIDUAL], t.top[LARGEST_V], t.top[LARGEST_W], t.top[ROW_W] = top, v_top, w_top, row_top
    t.sum[GAP_TERM], t.sum[SUPPORT], t.sum[PRODUCTS] = weighted, support, products


cdef wide _linearize(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef double[BLOCK] W, room
    cdef double* sums
    cdef double* slope
    cdef double unlimited
    cdef Py_ssize_t j, i, k
    cdef Block b
    for j in range(part.begin, part.end):
        b = at.block[j]
        slope = at.slope + b.first
        for k in range(b.count):
            W[k] = at.lam[b.first + k] / (at.s[b.first + k] + at.delta * at.lam[b.first + k])
            slope[k] = at.sign[b.first + k] * (1.0 if b.is_of_rows else W[k])
        sums = _at_nodes(&b, at.node, W, room)
        if not b.is_of_rows:
            for i in range(b.size):
                at.u[b.begin + i] = at.rho + sums[i]
            continue
        for i in range(b.size):
            unlimited = at.delta if at.is_equality[b.begin + i] else at.absent
            at.u[b.begin + i] = -(1 / sums[i] if sums[i] != 0 else unlimited)
        for k in range(b.count - 1 if b.has_pairs else 0):
            if at.node[b.first + k] == at.node[b.first + k + 1]:
                slope[k], slope[k + 1] = -W[k] / (W[k] + W[k + 1]), W[k + 1] / (W[k] + W[k + 1])
                at.joint[b.first + k] = W[k] * slope[k + 1]


cdef wide _right_hand_side(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef double[BLOCK] terms, room
    cdef double* sums
    cdef Py_ssize_t j, i, k
    cdef Block b
    for j in range(part.begin, part.end):
        b = at.block[j]
        for k in range(b.first, b.first + b.count):
            terms[k - b.first] = at.slope[k] * (at.r_side[k] - at.r_pair[k] / at.lam[k])
        sums = _at_nodes(&b, at.node, terms, room)
        for i in range(b.size):
            at.u[b.begin + i] = -at.r_node[b.begin + i] - sums[i]


cdef wide _recover(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef double[BLOCK] share, room, s_fall, lam_fall  # r_pair / λ; and how fast each falls, relative to itself
    cdef double* u
    cdef double* dlam
    cdef double* slope
    cdef double* r_side
    cdef double pull
    cdef Py_ssize_t j, k
    cdef Block b
    for j in range(part.begin, part.end):
        b = at.block[j]
        u = _at_sides(&b, at.node, at.u, room)
        dlam, slope, r_side = at.dlam + b.first, at.slope + b.first, at.r_side + b.first
        for k in range(b.count):
            share[k] = at.r_pair[b.first + k] / at.lam[b.first + k]
            dlam[k] = slope[k] * (u[k] if b.is_of_rows else u[k] + copysign(1, slope[k]) * (r_side[k] - share[k]))
        for k in range(b.count - 1 if b.is_of_rows and b.has_pairs else 0):
            if at.node[b.first + k] == at.node[b.first + k + 1]:
                pull = at.joint[b.first + k] * ((r_side[k] - share[k]) + (r_side[k + 1] - share[k + 1]))
                dlam[k] += pull
                dlam[k + 1] += pull
        for k in range(b.count):
            lam_fall[k] = -dlam[k] / at.lam[b.first + k]
            at.ds[b.first + k] = pull = at.s[b.first + k] * lam_fall[k] - share[k]
            s_fall[k] = -pull / at.s[b.first + k]
        raise_to_highest(&part.totals.top[S_FALL], &part.totals.at[S_FALL], s_fall, b.count, b.first)
        raise_to_highest(&part.totals.top[LAM_FALL], &part.totals.at[LAM_FALL], lam_fall, b.count, b.first)
