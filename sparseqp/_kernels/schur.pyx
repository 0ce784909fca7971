"""The Schur complement of K + diag(d) after two rounds of diagonal pivots: every form of the Newton system."""

cimport numpy as cnp
import numpy as np

from .arrays cimport Matrix, doubles, ints, larger, new_doubles, new_ints, smaller, view

cnp.import_array()

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define prefetch(address) __builtin_prefetch(address)
    #else
    #define prefetch(address)
    #endif
    """
    void prefetch(void* address) noexcept nogil

cdef enum:
    # A row of B is scattered over memory, so its entries are asked for this many turns ahead.
    AHEAD = 8
    # An S this small fits in the cache as a full square, and B can be streamed through it just once.
    CACHED_SIZE = 256


cdef class Schur:
    """S = ±(K_kk + d_k − B diag(1 / d_e) Bᵀ), where B = K[kept, eliminated].

    Each `folded` node has one neighbour, and goes into that one's pivot first. The `eliminated` nodes are
    not neighbours of each other. The `kept` nodes, in their given order, are the rows and columns of S.
    Only the lower triangle is stored, with the diagonal first in each column.
    """

    cdef readonly object indptr, indices, data, kept
    cdef object eliminated, folded, pivots, inverse, work
    cdef object host, fold_source, fold_value
    cdef object B_start, B_row, B_source, B_value  # B by columns
    cdef object use_start, use_column, use_place  # B by rows, as places in B_value
    cdef object own_start, own_row, own_source, own_value  # the strict lower triangle of K_kk
    cdef Py_ssize_t size, variables, k, e, f
    cdef double sign
    cdef bint stale

    def __init__(self, saddle, kept, eliminated, folded, double sign):
        cdef Matrix K = view(saddle[0])
        self.kept, self.eliminated, self.folded, self.sign = kept, eliminated, folded, sign
        self.size, self.variables = K.columns, len(saddle[1])
        self.k, self.e, self.f = len(kept), len(eliminated), len(folded)
        self._map_folds(K)
        self._map_blocks(K)
        self._find_pattern()
        self.pivots, self.inverse, self.work = new_doubles(self.size), new_doubles(self.e), new_doubles(self.k)
        self.data = new_doubles(len(self.indices))
        self.load(saddle[0])

    cdef _map_folds(self, Matrix K):
        self.host, self.fold_source = new_ints(self.f), new_ints(self.f)
        cdef int* node = ints(self.folded, 0)
        cdef int* host = ints(self.host, 0)
        cdef int* source = ints(self.fold_source, 0)
        cdef Py_ssize_t a
        for a in range(self.f):
            source[a] = K.start[node[a] + 1] - 1
            host[a] = K.row[source[a]]

    cdef _map_blocks(self, Matrix K):
        """Visiting the kept nodes in order leaves the columns of B and of K_kk sorted."""
        cdef Py_ssize_t a, j, p, used = 0, k = self.k
        cdef int* kept = ints(self.kept, 0)
        cdef int* eliminated = ints(self.eliminated, 0)
        roles = new_ints(self.size)
        cdef int* role = ints(roles, 0)  # 1 + place if kept, −1 − place if eliminated
        for j in range(k):
            role[kept[j]] = j + 1
        for a in range(self.e):
            role[eliminated[a]] = -1 - a
        self.B_start, self.own_start, self.use_start = new_ints(self.e + 2), new_ints(k + 2), new_ints(k + 1)
        cdef int* B_slot = ints(self.B_start, 0)
        cdef int* own_slot = ints(self.own_start, 0)
        cdef int* use_start = ints(self.use_start, 0)
        for j in range(k):
            for p in range(K.start[kept[j]], K.start[kept[j] + 1]):
                a = role[K.row[p]]
                if a < 0:
                    B_slot[1 - a] += 1
                elif 0 < a <= j:
                    own_slot[1 + a] += 1
        for a in range(self.e):
            B_slot[a + 2] += B_slot[a + 1]
        for j in range(k):
            own_slot[j + 2] += own_slot[j + 1]
        self.B_row, self.B_source, self.use_column, self.use_place = [new_ints(B_slot[self.e + 1]) for a in range(4)]
        self.own_row, self.own_source = new_ints(own_slot[k + 1]), new_ints(own_slot[k + 1])
        cdef int* B_row = ints(self.B_row, 0)
        cdef int* B_source = ints(self.B_source, 0)
        cdef int* use_column = ints(self.use_column, 0)
        cdef int* use_place = ints(self.use_place, 0)
        cdef int* own_row = ints(self.own_row, 0)
        cdef int* own_source = ints(self.own_source, 0)
        for j in range(k):
            for p in range(K.start[kept[j]], K.start[kept[j] + 1]):
                a = role[K.row[p]]
                if a < 0:
                    B_row[B_slot[-a]], B_source[B_slot[-a]] = j, p
                    use_column[used], use_place[used] = -1 - a, B_slot[-a]
                    used += 1
                    B_slot[-a] += 1
                elif 0 < a <= j:
                    own_row[own_slot[a]], own_source[own_slot[a]] = j, p
                    own_slot[a] += 1
            use_start[j + 1] = used

    cdef _find_pattern(self):
        """List each column's rows in any order, then sort them all by transposing twice."""
        cdef Py_ssize_t i, j, p, use, at = 0, k = self.k
        cdef int* B_start = ints(self.B_start, 0)
        cdef int* B_row = ints(self.B_row, 0)
        cdef int* use_start = ints(self.use_start, 0)
        cdef int* use_column = ints(self.use_column, 0)
        cdef int* use_place = ints(self.use_place, 0)
        cdef int* own_start = ints(self.own_start, 0)
        cdef int* own_row = ints(self.own_row, 0)
        cdef Py_ssize_t room = 2 * k + own_start[k] + B_start[self.e]
        indptr, indices, marks = new_ints(k + 1), new_ints(room), new_ints(k)
        cdef int* start = ints(indptr, 0)
        cdef int* row = ints(indices, 0)
        cdef int* mark = ints(marks, 0)
        for j in range(k):
            if at + k > room:
                room *= 2
                indices = np.resize(indices, room)
                row = ints(indices, 0)
            row[at], mark[j] = j, j + 1
            at += 1
            for p in range(own_start[j], own_start[j + 1]):
                row[at], mark[own_row[p]] = own_row[p], j + 1
                at += 1
            for use in range(use_start[j], use_start[j + 1]):
                if at - start[j] == k - j:  # the column is full
                    break
                for p in range(use_place[use] + 1, B_start[use_column[use] + 1]):
                    i = B_row[p]
                    if mark[i] != j + 1:
                        row[at], mark[i] = i, j + 1
                        at += 1
            if at >> 31:
                raise OverflowError("the pattern needs more than 32-bit indices")
            start[j + 1] = at
        if self.e:
            indptr, indices = _transposed(indptr, indices)
            indptr, indices = _transposed(indptr, indices)
        self.indptr, self.indices = indptr, indices[:at]

    def load(self, matrix):
        """Take new values of K, on the same pattern."""
        data = matrix[3]
        self.B_value, self.fold_value = data.take(self.B_source), data.take(self.fold_source)
        self.own_value = data.take(self.own_source)
        self.stale = True

    def assemble(self, curvature, diagonal, double variable_floor, double row_floor, double relative):
        """Write the values of S for K + diag(diagonal), where `curvature` is K's own diagonal.

        No pivot is let nearer to zero than its floor, and the diagonal of S grows by the share `relative`.
        """
        cdef double* own = doubles(curvature, self.size)
        cdef double* extra = doubles(diagonal, self.size)
        cdef double* pivot = doubles(self.pivots, 0)
        cdef double* inverse = doubles(self.inverse, 0)
        cdef double* link = doubles(self.fold_value, 0)
        cdef int* folded = ints(self.folded, 0)
        cdef int* host = ints(self.host, 0)
        cdef int* eliminated = ints(self.eliminated, 0)
        cdef Py_ssize_t a
        for a in range(self.variables):
            pivot[a] = larger(own[a] + extra[a], variable_floor)
        for a in range(self.variables, self.size):
            pivot[a] = extra[a]
        for a in range(self.f):
            pivot[host[a]] -= link[a] * link[a] / pivot[folded[a]]
        for a in range(self.variables, self.size):
            pivot[a] = smaller(pivot[a], -row_floor)
        for a in range(self.e):
            inverse[a] = 1 / pivot[eliminated[a]]
        if self.k <= CACHED_SIZE and len(self.B_row) > self.k * self.k:
            self._write_square(1 + relative)
        else:
            self._write_columns(1 + relative)
        self.stale = False

    cdef _write_square(self, double growth):
        square = new_doubles(self.k * self.k)
        cdef int* kept = ints(self.kept, 0)
        cdef int* start = ints(self.indptr, 0)
        cdef int* row = ints(self.indices, 0)
        cdef int* B_start = ints(self.B_start, 0)
        cdef int* B_row = ints(self.B_row, 0)
        cdef int* own_start = ints(self.own_start, 0)
        cdef int* own_row = ints(self.own_row, 0)
        cdef double* own_value = doubles(self.own_value, 0)
        cdef double* B_value = doubles(self.B_value, 0)
        cdef double* pivot = doubles(self.pivots, 0)
        cdef double* inverse = doubles(self.inverse, 0)
        cdef double* S = doubles(self.data, 0)
        cdef double* full = doubles(square, 0)
        cdef double* column
        cdef Py_ssize_t a, j, p, place
        cdef double weight
        for a in range(self.e):
            for place in range(B_start[a], B_start[a + 1]):
                column, weight = full + B_row[place] * self.k, B_value[place] * inverse[a]
                for p in range(place, B_start[a + 1]):
                    column[B_row[p]] -= weight * B_value[p]
        for j in range(self.k):
            column = full + j * self.k
            column[j] = growth * (column[j] + pivot[kept[j]])
            for p in range(own_start[j], own_start[j + 1]):
                column[own_row[p]] += own_value[p]
            for p in range(start[j], start[j + 1]):
                S[p] = self.sign * column[row[p]]

    cdef _write_columns(self, double growth):
        cdef int* kept = ints(self.kept, 0)
        cdef int* start = ints(self.indptr, 0)
        cdef int* row = ints(self.indices, 0)
        cdef int* B_start = ints(self.B_start, 0)
        cdef int* B_row = ints(self.B_row, 0)
        cdef int* use_start = ints(self.use_start, 0)
        cdef int* use_column = ints(self.use_column, 0)
        cdef int* use_place = ints(self.use_place, 0)
        cdef int* own_start = ints(self.own_start, 0)
        cdef int* own_row = ints(self.own_row, 0)
        cdef double* own_value = doubles(self.own_value, 0)
        cdef double* B_value = doubles(self.B_value, 0)
        cdef double* pivot = doubles(self.pivots, 0)
        cdef double* inverse = doubles(self.inverse, 0)
        cdef double* column = doubles(self.work, 0)
        cdef double* S = doubles(self.data, 0)
        cdef Py_ssize_t j, p, use, place, uses = use_start[self.k]
        cdef double weight, corner, sign = self.sign
        for j in range(self.k):
            corner = pivot[kept[j]]
            if self.stale or use_start[j] < use_start[j + 1]:
                for p in range(own_start[j], own_start[j + 1]):
                    column[own_row[p]] = own_value[p]
                for use in range(use_start[j], use_start[j + 1]):
                    if use + AHEAD < uses:
                        prefetch(B_value + use_place[use + AHEAD])
                        prefetch(B_row + use_place[use + AHEAD])
                    place = use_place[use]
                    weight = B_value[place] * inverse[use_column[use]]
                    corner -= weight * B_value[place]
                    for p in range(place + 1, B_start[use_column[use] + 1]):
                        column[B_row[p]] -= weight * B_value[p]
                for p in range(start[j] + 1, start[j + 1]):
                    S[p], column[row[p]] = sign * column[row[p]], 0
            S[start[j]] = sign * growth * corner

    def condense(self, rhs, solution, reduced):
        """Write the right-hand side of S into `reduced`; `solution` keeps what `expand` will need."""
        cdef double* r = doubles(rhs, self.size)
        cdef double* u = doubles(solution, self.size)
        cdef double* out = doubles(reduced, self.k)
        cdef double* pivot = doubles(self.pivots, 0)
        cdef double* inverse = doubles(self.inverse, 0)
        cdef double* link = doubles(self.fold_value, 0)
        cdef double* B_value = doubles(self.B_value, 0)
        cdef int* B_start = ints(self.B_start, 0)
        cdef int* B_row = ints(self.B_row, 0)
        cdef int* kept = ints(self.kept, 0)
        cdef int* eliminated = ints(self.eliminated, 0)
        cdef int* folded = ints(self.folded, 0)
        cdef int* host = ints(self.host, 0)
        cdef Py_ssize_t a, p
        cdef double weight, sign = self.sign
        if self.f:
            for a in range(self.size):
                u[a] = r[a]
            for a in range(self.f):
                u[host[a]] -= link[a] * u[folded[a]] / pivot[folded[a]]
            r = u
        for a in range(self.k):
            out[a] = sign * r[kept[a]]
        for a in range(self.e):
            u[eliminated[a]] = r[eliminated[a]]
            weight = sign * r[eliminated[a]] * inverse[a]
            for p in range(B_start[a], B_start[a + 1]):
                out[B_row[p]] -= weight * B_value[p]

    def expand(self, reduced, solution):
        """Complete `solution` from the solution of S."""
        cdef double* known = doubles(reduced, self.k)
        cdef double* u = doubles(solution, self.size)
        cdef double* pivot = doubles(self.pivots, 0)
        cdef double* inverse = doubles(self.inverse, 0)
        cdef double* link = doubles(self.fold_value, 0)
        cdef double* B_value = doubles(self.B_value, 0)
        cdef int* B_start = ints(self.B_start, 0)
        cdef int* B_row = ints(self.B_row, 0)
        cdef int* kept = ints(self.kept, 0)
        cdef int* eliminated = ints(self.eliminated, 0)
        cdef int* folded = ints(self.folded, 0)
        cdef int* host = ints(self.host, 0)
        cdef Py_ssize_t a, p
        cdef double total
        for a in range(self.k):
            u[kept[a]] = known[a]
        for a in range(self.e):
            total = u[eliminated[a]]
            for p in range(B_start[a], B_start[a + 1]):
                total -= B_value[p] * known[B_row[p]]
            u[eliminated[a]] = total * inverse[a]
        for a in range(self.f):
            u[folded[a]] = (u[folded[a]] - link[a] * u[host[a]]) / pivot[folded[a]]


cdef _transposed(indptr, indices):
    cdef Py_ssize_t j, p, n = len(indptr) - 1
    cdef int* start = ints(indptr, 0)
    cdef int* row = ints(indices, 0)
    starts, columns = new_ints(n + 2), new_ints(start[n])
    cdef int* slot = ints(starts, 0)
    cdef int* out = ints(columns, 0)
    for p in range(start[n]):
        slot[row[p] + 2] += 1
    for j in range(n):
        slot[j + 2] += slot[j + 1]
    for j in range(n):
        for p in range(start[j], start[j + 1]):
            out[slot[row[p] + 1]] = j
            slot[row[p] + 1] += 1
    return starts[: n + 1], columns
