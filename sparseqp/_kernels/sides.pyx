"""The vector work of a Newton step, over all finite limits stacked as sides.

Side k says sign[k] · v[node[k]] + s[k] = limit[k], with slack s ≥ 0 and multiplier λ ≥ 0, where v = (x, C x).
Sides are sorted by node, so those of variables come first and the two sides of a node are neighbours.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from .arrays cimport doubles, ints, larger, new_doubles, new_ints

cnp.import_array()


cdef class Sides:
    cdef readonly object node, sign, limit, equalities, right_side
    cdef readonly Py_ssize_t count, bounds
    cdef Py_ssize_t size, variables
    cdef object arrays, free_rows
    cdef int* at
    cdef double* sigma
    cdef double* weight  # W = 1 / (s / λ + δ)
    cdef double* share  # W for a variable's side; for a row's, W over the sum of the row's W
    cdef double* pull  # t = r_side − r_pair / λ

    def __init__(self, lower, upper, Py_ssize_t variables):
        """A row with equal limits is an equality, and has no sides."""
        cdef Py_ssize_t i, k = 0, e = 0, f = 0, size = len(lower)
        cdef double* low = doubles(lower, size)
        cdef double* high = doubles(upper, size)
        for i in range(size):
            if i >= variables and low[i] == high[i]:
                e += 1
            else:
                k += (low[i] > -INFINITY) + (high[i] < INFINITY)
                f += i >= variables and low[i] == -INFINITY and high[i] == INFINITY
        self.free_rows = new_ints(f)
        cdef int* free_row = ints(self.free_rows, 0)
        self.size, self.variables, self.count = size, variables, k
        self.node, self.sign, self.limit = new_ints(k), new_doubles(k), new_doubles(k)
        self.equalities, self.right_side, self.arrays = new_ints(e), new_doubles(e), new_doubles(3 * k)
        self.at, self.sigma, self.weight = ints(self.node, 0), doubles(self.sign, 0), doubles(self.arrays, 0)
        self.share, self.pull = self.weight + k, self.weight + 2 * k
        cdef double* limit = doubles(self.limit, 0)
        cdef int* equality = ints(self.equalities, 0)
        cdef double* b = doubles(self.right_side, 0)
        k = e = f = 0
        for i in range(size):
            if i >= variables and low[i] == high[i]:
                equality[e], b[e] = i, high[i]
                e += 1
                continue
            if low[i] > -INFINITY:
                self.at[k], self.sigma[k], limit[k] = i, -1, -low[i]
                k += 1
            if high[i] < INFINITY:
                self.at[k], self.sigma[k], limit[k] = i, 1, high[i]
                k += 1
            if i < variables:
                self.bounds = k
            elif low[i] == -INFINITY and high[i] == INFINITY:
                free_row[f] = i
                f += 1

    cdef inline Py_ssize_t twin(self, Py_ssize_t k) noexcept:
        """The other side of the same node, or −1."""
        cdef Py_ssize_t other = k + 1 if self.sigma[k] < 0 else k - 1
        return other if 0 <= other < self.count and self.at[other] == self.at[k] else -1

    def sum_multipliers(self, multipliers, duals):
        """Write w = Σ sign · λ at each node that has a side, and 0 at each row that has no limit."""
        cdef double* lam = doubles(multipliers, self.count)
        cdef double* w = doubles(duals, self.size)
        cdef Py_ssize_t k
        cdef int last = -1
        cdef double total = 0
        cdef int* free_row = ints(self.free_rows, 0)
        for k in range(len(self.free_rows)):
            w[free_row[k]] = 0
        for k in range(self.count):
            total = (total if self.at[k] == last else 0.0) + self.sigma[k] * lam[k]
            last = self.at[k]
            w[last] = total

    def primal_residuals(self, values, duals, slacks, multipliers, double tau, of_nodes, of_sides):
        """Write C x − τ b at the equalities, and sign · v + s − τ · limit at the sides.

        Returns their largest, their sum weighted by the multipliers, the support bᵀy + limitᵀλ, and sᵀλ.
        """
        cdef double* v = doubles(values, self.size)
        cdef double* w = doubles(duals, self.size)
        cdef double* s = doubles(slacks, self.count)
        cdef double* lam = doubles(multipliers, self.count)
        cdef double* r_node = doubles(of_nodes, self.size)
        cdef double* r_side = doubles(of_sides, self.count)
        cdef double* limit = doubles(self.limit, 0)
        cdef double* b = doubles(self.right_side, 0)
        cdef int* equality = ints(self.equalities, 0)
        cdef double r, top = 0, weighted = 0, support = 0, products = 0
        cdef Py_ssize_t k
        for k in range(len(self.equalities)):
            r = r_node[equality[k]] = v[equality[k]] - tau * b[k]
            top = larger(top, fabs(r))
            weighted += r * w[equality[k]]
            support += b[k] * w[equality[k]]
        for k in range(self.count):
            r = r_side[k] = (self.sigma[k] * v[self.at[k]] - tau * limit[k]) + s[k]
            top = larger(top, fabs(r) - 2 * DBL_EPSILON * s[k])  # a far limit leaves rounding error that means nothing
            weighted += r * lam[k]
            support += limit[k] * lam[k]
            products += s[k] * lam[k]
        return top, weighted, support, products

    def weigh(self, slacks, multipliers, double rho, double delta, double absent, diagonal):
        """Write the diagonal left by eliminating Δs and Δλ: ρ + ΣW at variables, −1 / ΣW at rows.

        An equality gets −δ, and a row with no limit −absent.
        """
        cdef double* s = doubles(slacks, self.count)
        cdef double* lam = doubles(multipliers, self.count)
        cdef double* d = doubles(diagonal, self.size)
        cdef int* equality = ints(self.equalities, 0)
        cdef Py_ssize_t k, other
        cdef double inverse
        for k in range(self.variables):
            d[k] = rho
        for k in range(self.variables, self.size):
            d[k] = -absent
        for k in range(len(self.equalities)):
            d[equality[k]] = -delta
        for k in range(self.count):
            self.weight[k] = lam[k] / (s[k] + delta * lam[k])
        for k in range(self.bounds):
            self.share[k] = self.weight[k]
            d[self.at[k]] += self.weight[k]
        for k in range(self.bounds, self.count):
            other = self.twin(k)
            inverse = 1 / (self.weight[k] + (self.weight[other] if other >= 0 else 0.0))
            self.share[k], d[self.at[k]] = self.weight[k] * inverse, -inverse

    def right_hand_side(self, of_nodes, of_sides, of_pairs, multipliers, rhs):
        """Write −r_node − Σ sign · share · t, the right-hand side left by eliminating Δs and Δλ."""
        cdef double* r_node = doubles(of_nodes, self.size)
        cdef double* r_side = doubles(of_sides, self.count)
        cdef double* r_pair = doubles(of_pairs, self.count)
        cdef double* lam = doubles(multipliers, self.count)
        cdef double* out = doubles(rhs, self.size)
        cdef double* t = self.pull
        cdef Py_ssize_t k
        for k in range(self.size):
            out[k] = -r_node[k]
        for k in range(self.count):
            t[k] = r_side[k] - r_pair[k] / lam[k]
            out[self.at[k]] -= self.sigma[k] * self.share[k] * t[k]

    def recover(self, solution, of_pairs, slacks, multipliers, slack_step, multiplier_step):
        """Write Δλ and Δs, from the solution (Δx, Δw) for the last right-hand side.

        Δλ = W (sign · Δv + t). A row's Δv is not formed, as that would cancel when W is large:
        substituting it gives Δλ = share · (sign · Δw + W' (t + t')), where ' marks the twin side.
        """
        cdef double* u = doubles(solution, self.size)
        cdef double* r_pair = doubles(of_pairs, self.count)
        cdef double* s = doubles(slacks, self.count)
        cdef double* lam = doubles(multipliers, self.count)
        cdef double* ds = doubles(slack_step, self.count)
        cdef double* dlam = doubles(multiplier_step, self.count)
        cdef double* t = self.pull
        cdef Py_ssize_t k, other
        for k in range(self.bounds):
            dlam[k] = self.share[k] * (self.sigma[k] * u[self.at[k]] + t[k])
            ds[k] = -(r_pair[k] + s[k] * dlam[k]) / lam[k]
        for k in range(self.bounds, self.count):
            other = self.twin(k)
            dlam[k] = self.sigma[k] * u[self.at[k]]
            if other >= 0:
                dlam[k] = self.share[k] * (dlam[k] + self.weight[other] * (t[k] + t[other]))
            ds[k] = -(r_pair[k] + s[k] * dlam[k]) / lam[k]
