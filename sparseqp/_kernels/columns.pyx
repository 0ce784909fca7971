"""L D Lᵀ in plain loops, for factors so small or so sparse that blocks would cost more than they save.

Row k of L solves a triangular system with the rows above it. Its pattern is found once, and kept.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from .arrays cimport Matrix, doubles, gathered, ints, new_doubles, new_ints, view
from .pivots cimport mended_size
from .team cimport Part, alone

cnp.import_array()

# All is numbered in the order of elimination.
cdef struct Factor:
    Matrix L  # below the diagonal
    int* order
    int* entry_start  # each row of the matrix up to its diagonal: the column of an entry, and its place in `given`
    int* entry_column
    int* entry_place
    int* row_start  # each row of L, with its columns ascending
    int* row_column
    int* filled  # of each column of L, so far
    double* given
    double* sign
    double* inverse  # of each pivot
    double* work  # all zeros between calls
    double* x
    int mended


cdef class Columns:
    """The factor of a lower triangle under this order, for whatever values the triangle holds when asked."""

    cdef readonly object x
    cdef object arrays
    cdef Factor state

    def __init__(self, lower, order, parent, counts, signs):
        """`parent` and `counts` are those of `column_counts`, and `signs` is in the order of the triangle."""
        cdef Matrix M = view(lower)
        cdef Factor* f = &self.state
        cdef Py_ssize_t j, total = 0, n = M.columns, entries = M.start[n]
        cdef double* count = doubles(counts, n)
        for j in range(n):
            total += <Py_ssize_t>count[j] - 1
        if total >> 31:
            raise OverflowError("the factor needs more than 32-bit indices")
        numbers, values = new_ints(4 * n + 5 + 2 * (entries + total)), new_doubles(2 * n + total)
        self.x = new_doubles(n)
        self.arrays = (lower, order, signs, numbers, values)
        f.order, f.given, f.sign, f.x = ints(order, n), M.value, doubles(signs, n), doubles(self.x, n)
        f.L.rows = f.L.columns = n
        f.L.start, f.inverse = ints(numbers, 0), doubles(values, 0)
        f.entry_start, f.row_start, f.filled = f.L.start + n + 1, f.L.start + 2 * n + 3, f.L.start + 3 * n + 5
        f.entry_column, f.entry_place = f.filled + n, f.filled + n + entries
        f.L.row, f.row_column = f.entry_place + entries, f.entry_place + entries + total
        f.work, f.L.value = f.inverse + n, f.inverse + 2 * n
        for j in range(n):
            f.L.start[j + 1] = f.L.start[j] + <int>count[j] - 1
        scratch = new_ints(n)
        _sort_entries(f, M, ints(scratch, 0))
        _find_pattern(f, ints(parent, n), ints(scratch, 0))

    def factor(self):
        """Returns how many pivots were mended, or −1 if one is not finite."""
        alone(_factor, &self.state, self.state.L.start[self.state.L.columns])
        return self.state.mended

    def solve(self):
        """Overwrite `x` with the solution for it."""
        alone(_solve, &self.state, self.state.L.start[self.state.L.columns])


cdef void _sort_entries(Factor* f, Matrix M, int* rank) noexcept:
    cdef Py_ssize_t j, p, k, n = M.columns
    cdef int* slot = f.entry_start + 1
    for k in range(n):
        rank[f.order[k]] = k
    for j in range(n):
        for p in range(M.start[j], M.start[j + 1]):
            slot[max(rank[j], rank[M.row[p]]) + 1] += 1
    for k in range(n):
        slot[k + 1] += slot[k]
    for j in range(n):
        for p in range(M.start[j], M.start[j + 1]):
            k = max(rank[j], rank[M.row[p]])
            f.entry_column[slot[k]], f.entry_place[slot[k]] = min(rank[j], rank[M.row[p]]), p
            slot[k] += 1


cdef void _find_pattern(Factor* f, int* parent, int* seen) noexcept:
    """Row k of L has the columns on the paths up the elimination tree from the matrix's own entries."""
    cdef Py_ssize_t j, k, p, n = f.L.columns
    cdef int* slot = f.row_start + 1
    for k in range(n):
        f.filled[k], seen[k], slot[k + 1] = f.L.start[k], k, slot[k]
        for p in range(f.entry_start[k], f.entry_start[k + 1]):
            j = f.entry_column[p]
            while seen[j] != k:
                f.L.row[f.filled[j]], seen[j] = k, k
                f.filled[j] += 1
                slot[k + 1] += 1
                j = parent[j]
    for j in range(n):
        for p in range(f.L.start[j], f.L.start[j + 1]):
            f.row_column[slot[f.L.row[p]]] = j
            slot[f.L.row[p]] += 1


cdef void _factor(void* context, Part* part) noexcept nogil:
    cdef Factor f = (<Factor*>context)[0]
    cdef int* row = f.L.row
    cdef double* value = f.L.value
    cdef double* y = f.work
    cdef Py_ssize_t j, k, p, use, end
    cdef double pivot, terms, weight
    cdef int mended = 0
    cdef bint is_finite = True
    for k in range(f.L.columns):
        for p in range(f.entry_start[k], f.entry_start[k + 1]):
            y[f.entry_column[p]] = f.given[f.entry_place[p]]
        pivot, terms, y[k], f.filled[k] = y[k], fabs(y[k]), 0, f.L.start[k]
        for use in range(f.row_start[k], f.row_start[k + 1]):
            j = f.row_column[use]
            weight, y[j], end = y[j], 0, f.filled[j]
            for p in range(f.L.start[j], end):
                y[row[p]] -= value[p] * weight
            value[end], f.filled[j] = weight * f.inverse[j], end + 1
            pivot -= value[end] * weight
            terms += fabs(value[end] * weight)
        if not 0 < pivot * f.sign[f.order[k]] < INFINITY:
            is_finite &= 0 < terms < INFINITY
            pivot, mended = f.sign[f.order[k]] * mended_size(fabs(pivot), terms), mended + 1
        f.inverse[k] = 1 / pivot
    (<Factor*>context).mended = mended if is_finite else -1


cdef void _solve(void* context, Part* part) noexcept nogil:
    cdef Factor f = (<Factor*>context)[0]
    cdef double* y = f.work
    cdef Py_ssize_t j, p, n = f.L.columns
    cdef double weight
    for j in range(n):
        weight = y[j] + f.x[f.order[j]]
        for p in range(f.L.start[j], f.L.start[j + 1]):
            y[f.L.row[p]] -= f.L.value[p] * weight
        y[j] = weight * f.inverse[j]
    for j in range(n - 1, -1, -1):
        f.x[f.order[j]] = y[j] = y[j] - gathered(f.L.row, f.L.value, f.L.start[j], f.L.start[j + 1], y)
    for j in range(n):
        y[j] = 0
