"""The vector work of a Newton step, over all finite limits stacked as sides.

Side k says sign[k] · v[node[k]] + s[k] = limit[k], with slack s ≥ 0 and multiplier λ ≥ 0, where v = (x, C x).
Sides are sorted by node, so those of variables come first and the two sides of a node are neighbours.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from .arrays cimport doubles, flags, ints, larger, new_doubles, new_flags, new_ints
from .team cimport Body, Part, Totals, loop_in_parts, parts_for

cnp.import_array()

cdef struct State:
    Py_ssize_t variables
    int* first  # side of each node
    unsigned char* is_equality
    double* b
    double* sign
    double* limit
    double* weight  # W = 1 / (s / λ + δ)
    double* pull  # t = r_side − r_pair / λ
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
    cdef Py_ssize_t size
    cdef object arrays
    cdef State state

    def __init__(self, lower, upper, Py_ssize_t variables):
        """A row with equal limits is an equality, and has no sides."""
        cdef Py_ssize_t i, k = 0, e = 0, size = len(lower)
        cdef double* low = doubles(lower, size)
        cdef double* high = doubles(upper, size)
        cdef State* at = &self.state
        firsts, marks = new_ints(size + 1), new_flags(size)
        at.variables, at.first, at.is_equality, at.b = variables, ints(firsts, 0), flags(marks, 0), high
        for i in range(size):
            at.is_equality[i] = i >= variables and low[i] == high[i]
            e += at.is_equality[i]
            k += 0 if at.is_equality[i] else (low[i] > -INFINITY) + (high[i] < INFINITY)
            at.first[i + 1] = k
        self.size, self.count, self.bounds = size, k, at.first[variables]
        self.node, self.sign, self.limit, work = new_ints(k), new_doubles(k), new_doubles(k), new_doubles(2 * k)
        self.equalities, self.right_side, self.arrays = new_ints(e), new_doubles(e), (upper, firsts, marks, work)
        at.sign, at.limit, at.weight = doubles(self.sign, 0), doubles(self.limit, 0), doubles(work, 0)
        at.pull = at.weight + k
        cdef int* node = ints(self.node, 0)
        cdef int* equality = ints(self.equalities, 0)
        cdef double* b = doubles(self.right_side, 0)
        k = e = 0
        for i in range(size):
            if at.is_equality[i]:
                equality[e], b[e] = i, high[i]
                e += 1
                continue
            if low[i] > -INFINITY:
                node[k], at.sign[k], at.limit[k] = i, -1, -low[i]
                k += 1
            if high[i] < INFINITY:
                node[k], at.sign[k], at.limit[k] = i, 1, high[i]
                k += 1

    cdef Totals each_node(self, Body body) except *:
        return loop_in_parts(body, &self.state, self.size, parts_for(self.size + 2 * self.count), self.state.first)

    def pairs(self, values, duals):
        """The slack and the multiplier of each side. Of two sides, the one that w leans on takes it all."""
        cdef State* at = &self.state
        cdef Py_ssize_t i, k
        cdef double* v = doubles(values, self.size)
        cdef double* w = doubles(duals, self.size)
        slacks, multipliers = new_doubles(self.count), new_doubles(self.count)
        cdef double* s = doubles(slacks, 0)
        cdef double* lam = doubles(multipliers, 0)
        for i in range(self.size):
            for k in range(at.first[i], at.first[i + 1]):
                s[k], lam[k] = at.limit[k] - at.sign[k] * v[i], at.sign[k] * w[i]
                if at.first[i + 1] - at.first[i] == 2:
                    lam[k] = larger(lam[k], 0)
        return slacks, multipliers

    def sum_multipliers(self, multipliers, duals):
        """Write w = Σ sign · λ at each node but the equalities."""
        self.state.lam, self.state.w = doubles(multipliers, self.count), doubles(duals, self.size)
        self.each_node(_sum_multipliers)

    def primal_residuals(self, values, duals, slacks, multipliers, double tau, of_nodes, of_sides):
        """Write C x − τ b at the equalities, and sign · v + s − τ · limit at the sides.

        Returns their largest, their sum weighted by the multipliers, the support bᵀy + limitᵀλ, and sᵀλ;
        then the largest of v, of w, and of the rows' w.
        """
        cdef State* at = &self.state
        at.v, at.w, at.r_node = doubles(values, self.size), doubles(duals, self.size), doubles(of_nodes, self.size)
        at.s, at.lam = doubles(slacks, self.count), doubles(multipliers, self.count)
        at.r_side, at.tau = doubles(of_sides, self.count), tau
        cdef Totals t = self.each_node(_primal_residuals)
        return (t.top[0], t.sum[0], t.sum[1], t.sum[2]), (t.top[1], t.top[2], t.top[3])

    def weigh(self, slacks, multipliers, double rho, double delta, double absent, diagonal):
        """Write the diagonal left by eliminating Δs and Δλ: ρ + ΣW at variables, −1 / ΣW at rows.

        An equality gets −δ, and a row with no limit −absent.
        """
        cdef State* at = &self.state
        at.s, at.lam, at.u = doubles(slacks, self.count), doubles(multipliers, self.count), doubles(diagonal, self.size)
        at.rho, at.delta, at.absent = rho, delta, absent
        self.each_node(_weigh)

    def right_hand_side(self, of_nodes, of_sides, of_pairs, multipliers, rhs):
        """Write what eliminating Δs and Δλ leaves: −r_node − Σ sign · W t, with the sum divided by ΣW at a row."""
        cdef State* at = &self.state
        at.r_node, at.u = doubles(of_nodes, self.size), doubles(rhs, self.size)
        at.lam = doubles(multipliers, self.count)
        at.r_side, at.r_pair = doubles(of_sides, self.count), doubles(of_pairs, self.count)
        self.each_node(_right_hand_side)

    def recover(self, solution, of_pairs, slacks, multipliers, slack_step, multiplier_step):
        """Write Δλ and Δs, from the solution (Δx, Δw) for the last right-hand side.

        Returns, for s and then for λ, the longest step that keeps it positive and the side that blocks that step.
        """
        cdef State* at = &self.state
        at.u, at.r_pair = doubles(solution, self.size), doubles(of_pairs, self.count)
        at.s, at.lam = doubles(slacks, self.count), doubles(multipliers, self.count)
        at.ds, at.dlam = doubles(slack_step, self.count), doubles(multiplier_step, self.count)
        cdef Totals t = self.each_node(_recover)
        return (1 / t.top[0], t.at[0]), (1 / t.top[1], t.at[1])


cdef void _sum_multipliers(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Py_ssize_t i, k
    for i in range(part.begin, part.end):
        k = at.first[i]
        if at.first[i + 1] == k + 1:
            at.w[i] = at.sign[k] * at.lam[k]
        elif at.first[i + 1] > k:
            at.w[i] = at.lam[k + 1] - at.lam[k]
        elif not at.is_equality[i]:
            at.w[i] = 0


cdef void _primal_residuals(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef double r, top = 0, weighted = 0, support = 0, products = 0, v_top = 0, w_top = 0, row_top = 0
    cdef Py_ssize_t i, k
    for i in range(part.begin, part.end):
        v_top, w_top = larger(v_top, fabs(at.v[i])), larger(w_top, fabs(at.w[i]))
        if i >= at.variables:
            row_top = larger(row_top, fabs(at.w[i]))
        if at.is_equality[i]:
            r = at.r_node[i] = at.v[i] - at.tau * at.b[i]
            top = larger(top, fabs(r))
            weighted += r * at.w[i]
            support += at.b[i] * at.w[i]
        for k in range(at.first[i], at.first[i + 1]):
            r = at.r_side[k] = (at.sign[k] * at.v[i] - at.tau * at.limit[k]) + at.s[k]
            top = larger(top, fabs(r) - 2 * DBL_EPSILON * at.s[k])  # a far limit's rounding error means nothing
            weighted += r * at.lam[k]
            support += at.limit[k] * at.lam[k]
            products += at.s[k] * at.lam[k]
    part.totals.top, part.totals.sum = [top, v_top, w_top, row_top], [weighted, support, products, 0]


cdef void _weigh(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Py_ssize_t i, k
    cdef double total
    for i in range(part.begin, part.end):
        total = 0
        for k in range(at.first[i], at.first[i + 1]):
            at.weight[k] = at.lam[k] / (at.s[k] + at.delta * at.lam[k])
            total += at.weight[k]
        if i < at.variables:
            at.u[i] = at.rho + total
        elif at.first[i] < at.first[i + 1]:
            at.u[i] = -1 / total
        else:
            at.u[i] = -(at.delta if at.is_equality[i] else at.absent)


cdef void _right_hand_side(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef double* W = at.weight
    cdef double* t = at.pull
    cdef Py_ssize_t i, k
    cdef double total
    for i in range(part.begin, part.end):
        k, total = at.first[i], 0
        if at.first[i + 1] == k + 1:
            t[k] = at.r_side[k] - at.r_pair[k] / at.lam[k]
            total = at.sign[k] * t[k] * (W[k] if i < at.variables else 1.0)
        elif at.first[i + 1] > k:
            t[k] = at.r_side[k] - at.r_pair[k] / at.lam[k]
            t[k + 1] = at.r_side[k + 1] - at.r_pair[k + 1] / at.lam[k + 1]
            total = W[k + 1] * t[k + 1] - W[k] * t[k]
            if i >= at.variables:
                total /= W[k] + W[k + 1]
        at.u[i] = -at.r_node[i] - total


cdef void _recover(void* context, Part* part) noexcept nogil:
    """Δλ = W (sign · Δv + t). A row's Δv is not formed, as that would cancel when W is large:
    substituting it gives Δλ = (sign · Δw + W' (t + t')) W / (W + W'), where ' marks the node's other side.
    """
    cdef State at = (<State*>context)[0]
    cdef double* W = at.weight
    cdef double* t = at.pull
    cdef Py_ssize_t i, k, other, s_blocked = 0, lam_blocked = 0
    cdef double ds, dlam, s_rate = 0, lam_rate = 0  # the fastest relative fall
    for i in range(part.begin, part.end):
        for k in range(at.first[i], at.first[i + 1]):
            dlam, other = at.sign[k] * at.u[i], at.first[i] + at.first[i + 1] - 1 - k
            if i < at.variables:
                dlam = W[k] * (dlam + t[k])
            elif other != k:
                dlam = (dlam + W[other] * (t[k] + t[other])) * (W[k] / (W[k] + W[other]))
            ds = -(at.r_pair[k] + at.s[k] * dlam) / at.lam[k]
            at.ds[k], at.dlam[k] = ds, dlam
            if -ds > s_rate * at.s[k]:
                s_rate, s_blocked = -ds / at.s[k], k
            if -dlam > lam_rate * at.lam[k]:
                lam_rate, lam_blocked = -dlam / at.lam[k], k
    part.totals.top, part.totals.at = [s_rate, lam_rate, 0, 0], [s_blocked, lam_blocked, 0, 0]
