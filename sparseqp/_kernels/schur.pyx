"""The Schur complement of K + diag(d) after two rounds of diagonal pivots: every form of the Newton system."""

cimport numpy as cnp
from libc.string cimport memcpy

import numpy as np

from .arrays cimport Matrix, doubles, flags, gathered, ints, larger, new_doubles, new_ints, smaller, view
from .team cimport Part, lanes, loop, loop_in_parts, parts_for

cnp.import_array()

cdef extern from *:
    void prefetch "__builtin_prefetch"(void* address) noexcept nogil

cdef enum:
    # A row of B is scattered over memory, so its entries are asked for this many turns ahead.
    AHEAD = 8
    # An S this small fits in the cache as a full square, and B can be streamed through it just once, in so many parts.
    CACHED_SIZE = 400
    SQUARES = 2
    # This many consecutive rows in a column of B are worth a loop of their own, which needs no indices.
    LONG_RUN = 8

cdef struct Condensation:
    Matrix K, S, B, own  # own is the strict lower triangle of K_kk
    Matrix uses  # B by rows: each `row` is a column of B
    int* use_place  # in B's values
    int* run  # the longest run of consecutive rows in each column of B, as (begin, end)
    int* split
    int* kept
    int* eliminated
    int* folded
    int* host
    double* link  # of each folded node to its host
    double* pivot  # of each node
    double* inverse  # of the eliminated nodes' pivots
    double* pushed  # the right-hand side over the pivot at an eliminated node, and 0 elsewhere
    Py_ssize_t variables
    double sign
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
    """S = ±(K_kk + d_k − B diag(1 / d_e) Bᵀ), where B = K[kept, eliminated].

    Each `folded` node has one neighbour, and goes into that one's pivot first. The `eliminated` nodes are
    not neighbours of each other. The `kept` nodes, in their given order, are the rows and columns of S.
    Only the lower triangle is stored, with the diagonal first in each column.
    """

    cdef readonly object indptr, indices, data, kept
    cdef object eliminated, folded, arrays, loaded, work, rhs
    cdef object host, fold_source
    cdef object B_start, B_row, B_source
    cdef object use_start, use_column, use_place
    cdef object own_start, own_row, own_source
    cdef Py_ssize_t size, k, e, f
    cdef Condensation state

    def __init__(self, saddle, kept, eliminated, folded, double sign):
        cdef Matrix K = view(saddle[0])
        cdef Condensation* at = &self.state
        self.kept, self.eliminated, self.folded = kept, eliminated, folded
        self.size, self.k, self.e, self.f = K.columns, len(kept), len(eliminated), len(folded)
        self._map_folds(K)
        self._map_blocks(K)
        self._find_pattern()
        self.data, self.work = new_doubles(len(self.indices)), new_doubles(0)
        at.S, at.sign, at.variables = view((self.k, self.indptr, self.indices, self.data)), sign, len(saddle[1])
        at.kept, at.eliminated, at.folded, at.host = ints(kept, 0), ints(eliminated, 0), ints(folded, 0), ints(self.host, 0)
        at.uses = Matrix(self.e, self.k, ints(self.use_start, 0), ints(self.use_column, 0), NULL)
        pivots, inverses = new_doubles(self.size), new_doubles(self.e + self.size if self.e else 0)
        self.arrays = (saddle[1], pivots, inverses, _longest_runs(self.B_start, self.B_row, self.e))
        at.split, at.pivot, at.inverse, at.run = ints(saddle[1], 0), doubles(pivots, 0), doubles(inverses, 0), ints(self.arrays[3], 0)
        at.pushed, at.use_place = at.inverse + self.e, ints(self.use_place, 0)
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
        cdef Condensation* at = &self.state
        B, own, links = [matrix[3].take(source) for source in (self.B_source, self.own_source, self.fold_source)]
        at.K, at.link, at.is_stale, self.loaded = view(matrix), doubles(links, 0), True, (matrix, B, own, links)
        at.B = Matrix(self.k, self.e, ints(self.B_start, 0), ints(self.B_row, 0), doubles(B, 0))
        at.own = Matrix(self.k, self.k, ints(self.own_start, 0), ints(self.own_row, 0), doubles(own, 0))

    def assemble(self, curvature, diagonal, double variable_floor, double row_floor, double relative):
        """Write the values of S for K + diag(diagonal), where `curvature` is K's own diagonal.

        No pivot is let nearer to zero than its floor, and the diagonal of S grows by the share `relative`.
        """
        cdef Condensation* at = &self.state
        cdef Py_ssize_t a, links = len(self.B_row)
        at.curvature, at.extra = doubles(curvature, self.size), doubles(diagonal, self.size)
        at.floors, at.growth = [variable_floor, 0 if self.f else row_floor], 1 + relative
        loop(_set_pivots, at, self.size)
        if self.f:
            for a in range(self.f):
                at.pivot[at.host[a]] -= at.link[a] * at.link[a] / at.pivot[at.folded[a]]
            for a in range(at.variables, self.size):
                at.pivot[a] = smaller(at.pivot[a], -row_floor)
        loop(_invert_pivots, at, self.e)
        if self.k <= CACHED_SIZE and links > self.k * self.k:
            squares = new_doubles(SQUARES * self.k * self.k)
            at.work = doubles(squares, 0)
            loop_in_parts(_fill_square, at, self.e, min(parts_for(LONG_RUN * links), SQUARES), at.B.start)
            _read_squares(at)
        else:
            if len(self.work) < lanes() * self.k:
                self.work = new_doubles(lanes() * self.k)
            at.work = doubles(self.work, 0)
            loop_in_parts(_write_columns, at, self.k, parts_for(self.k + LONG_RUN * links), at.uses.start)
        at.is_stale = False

    def condense(self, rhs, solution, reduced):
        """Write the right-hand side of S into `reduced`; `expand` will read `rhs` and `solution` again."""
        cdef Condensation* at = &self.state
        cdef Py_ssize_t a
        at.r, at.u, at.reduced = doubles(rhs, self.size), doubles(solution, self.size), doubles(reduced, self.k)
        self.rhs = rhs
        if self.f:
            memcpy(at.u, at.r, self.size * sizeof(double))
            for a in range(self.f):
                at.u[at.host[a]] -= at.link[a] * at.u[at.folded[a]] / at.pivot[at.folded[a]]
            at.r = at.u
        loop(_push, at, self.e)
        loop_in_parts(_condense, at, self.k, parts_for(self.k + len(self.B_row)), at.uses.start)

    def expand(self, reduced, solution):
        """Complete `solution` from the solution of S."""
        cdef Condensation* at = &self.state
        at.reduced, at.u = doubles(reduced, self.k), doubles(solution, self.size)
        loop(_expand_kept, at, self.k)
        loop_in_parts(_expand_eliminated, at, self.e, parts_for(self.e + len(self.B_row)), at.B.start)
        loop(_expand_folded, at, self.f)


cdef void _set_pivots(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a
    for a in range(part.begin, min(part.end, at.variables)):
        at.pivot[a] = larger(at.curvature[a] + at.extra[a], at.floors[0])
    for a in range(max(part.begin, at.variables), part.end):
        at.pivot[a] = smaller(at.extra[a], -at.floors[1])


cdef void _invert_pivots(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a
    for a in range(part.begin, part.end):
        at.inverse[a] = 1 / at.pivot[at.eliminated[a]]


cdef inline void _subtract_tail(Condensation* at, Py_ssize_t a, Py_ssize_t place, double weight, double* out) noexcept nogil:
    """Subtract column a of B, from this place on, times the weight."""
    cdef int* row = at.B.row
    cdef double* value = at.B.value
    cdef double* straight
    cdef Py_ssize_t p, begin, end = at.B.start[a + 1]
    if end - place >= LONG_RUN and at.run[2 * a + 1] > place:
        begin = max(at.run[2 * a], place)
        for p in range(place, begin):
            out[row[p]] -= weight * value[p]
        straight, place = out + row[begin] - begin, at.run[2 * a + 1]
        for p in range(begin, place):
            straight[p] -= weight * value[p]
    for p in range(place, end):
        out[row[p]] -= weight * value[p]


cdef void _fill_square(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a, place, k = at.S.columns
    cdef double* square = at.work + part.number * k * k
    for a in range(part.begin, part.end):
        for place in range(at.B.start[a], at.B.start[a + 1]):
            _subtract_tail(at, a, place, at.B.value[place] * at.inverse[a], square + at.B.row[place] * k)


cdef void _read_squares(Condensation* at) noexcept nogil:
    cdef Py_ssize_t j, p, other, k = at.S.columns
    cdef double* column
    for other in range(1, SQUARES):
        for p in range(k * k):
            at.work[p] += at.work[other * k * k + p]
    for j in range(k):
        column = at.work + j * k
        column[j] = at.growth * (column[j] + at.pivot[at.kept[j]])
        for p in range(at.own.start[j], at.own.start[j + 1]):
            column[at.own.row[p]] += at.own.value[p]
        for p in range(at.S.start[j], at.S.start[j + 1]):
            at.S.value[p] = at.sign * column[at.S.row[p]]


cdef void _write_columns(void* context, Part* part) noexcept nogil:
    cdef Condensation at = (<Condensation*>context)[0]
    cdef double* column = at.work + <Py_ssize_t>part.lane * at.S.columns
    cdef Py_ssize_t j, p, use, place, uses = at.uses.start[at.S.columns]
    cdef double weight, corner
    for j in range(part.begin, part.end):
        corner = at.pivot[at.kept[j]]
        if at.is_stale or at.uses.start[j] < at.uses.start[j + 1]:
            for p in range(at.own.start[j], at.own.start[j + 1]):
                column[at.own.row[p]] = at.own.value[p]
            for use in range(at.uses.start[j], at.uses.start[j + 1]):
                if use + AHEAD < uses:
                    prefetch(at.B.value + at.use_place[use + AHEAD])
                    prefetch(at.B.row + at.use_place[use + AHEAD])
                place = at.use_place[use]
                weight = at.B.value[place] * at.inverse[at.uses.row[use]]
                corner -= weight * at.B.value[place]
                _subtract_tail(&at, at.uses.row[use], place + 1, weight, column)
            for p in range(at.S.start[j] + 1, at.S.start[j + 1]):
                at.S.value[p], column[at.S.row[p]] = at.sign * column[at.S.row[p]], 0
        at.S.value[at.S.start[j]] = at.sign * at.growth * corner


cdef void _push(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a
    for a in range(part.begin, part.end):
        at.pushed[at.eliminated[a]] = at.r[at.eliminated[a]] * at.inverse[a]


cdef void _condense(void* context, Part* part) noexcept nogil:
    """K has B's rows in the order of memory, and its other entries meet zeros in `pushed`."""
    cdef Condensation at = (<Condensation*>context)[0]
    cdef Py_ssize_t j, node
    cdef double total
    for j in range(part.begin, part.end):
        node = at.kept[j]
        total = at.r[node]
        if at.uses.start[j] < at.uses.start[j + 1]:
            total -= gathered(
                at.K.row, at.K.value, at.split[node] if node < at.variables else at.K.start[node], at.K.start[node + 1], at.pushed
            )
        at.reduced[j] = at.sign * total


cdef void _expand_kept(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t j
    for j in range(part.begin, part.end):
        at.u[at.kept[j]] = at.reduced[j]


cdef void _expand_eliminated(void* context, Part* part) noexcept nogil:
    cdef Condensation at = (<Condensation*>context)[0]
    cdef Py_ssize_t a
    cdef double known
    for a in range(part.begin, part.end):
        known = gathered(at.B.row, at.B.value, at.B.start[a], at.B.start[a + 1], at.reduced)
        at.u[at.eliminated[a]] = (at.r[at.eliminated[a]] - known) * at.inverse[a]


cdef void _expand_folded(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a, node
    for a in range(part.begin, part.end):
        node = at.folded[a]
        at.u[node] = (at.u[node] - at.link[a] * at.u[at.host[a]]) / at.pivot[node]


def count_neighbours(matrix, nodes, is_eliminated, Py_ssize_t budget):
    """How many neighbours these nodes reach through eliminated ones: with repeats, and without.

    It stops after the node at which the first count passes the budget.
    """
    cdef Matrix K = view(matrix)
    cdef unsigned char* is_gone = flags(is_eliminated, K.columns)
    cdef int* node = ints(nodes, 0)
    marks = new_ints(K.columns)
    cdef int* mark = ints(marks, 0)
    cdef Py_ssize_t k, p, r, visits = 0, distinct = 0
    for k in range(len(nodes)):
        for p in range(K.start[node[k]], K.start[node[k] + 1]):
            for r in range(K.start[K.row[p]], K.start[K.row[p] + 1] if is_gone[K.row[p]] else 0):
                if not is_gone[K.row[r]]:
                    visits += 1
                    distinct += mark[K.row[r]] != k + 1
                    mark[K.row[r]] = k + 1
        if visits > budget:
            break
    return visits, distinct


cdef _longest_runs(starts, rows, Py_ssize_t columns):
    """Empty where there is no long run."""
    cdef int* start = ints(starts, 0)
    cdef int* row = ints(rows, 0)
    runs = new_ints(2 * columns)
    cdef int* run = ints(runs, 0)
    cdef Py_ssize_t a, p, begin
    for a in range(columns):
        begin = start[a]
        for p in range(start[a] + 1, start[a + 1]):
            if row[p] != row[p - 1] + 1:
                begin = p
            elif p + 1 - begin >= max(LONG_RUN, run[2 * a + 1] - run[2 * a]):
                run[2 * a], run[2 * a + 1] = begin, p + 1
    return runs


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
