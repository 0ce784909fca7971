"""The Schur complement of K + diag(d) after two rounds of diagonal pivots: every form of the Newton system."""

cimport numpy as cnp
from libc.limits cimport UCHAR_MAX
from libc.string cimport memcpy

import numpy as np

from .arrays cimport Matrix, doubles, ints, larger, leading, let_go, new_doubles, new_ints, new_zeros, smaller
from .arrays cimport take_back, view
from .runs cimport column_sums, search, summed
from .team cimport Part, lanes, loop, loop_in_parts, parts_for
from .wide cimport BLOCK, unrolled, wide

from sparseqp._kernels.blocks import find_blocks
from sparseqp._kernels.patterns import join_cliques, transposed

cnp.import_array()

cdef extern from *:
    void prefetch "__builtin_prefetch"(void* address) noexcept nogil

cdef enum:
    # A row of B is scattered over memory, so its entries are asked for this many turns ahead.
    AHEAD = 8
    # Unless B has at most so many, and is in the cache.
    CACHED_LINKS = 100000
    # An S this small fits in the cache as a full square, and B can be streamed through it just once, in so many parts.
    CACHED_SIZE = 400
    SQUARES = 2
    # This many consecutive rows in a column of B are worth a loop of their own, which needs no indices.
    LONG_RUN = 8
    # So many columns of B that go on in the same rows, as those of one stage do, are subtracted in one loop.
    ABREAST = 4


cdef class Schur:
    """S = ±(K_kk + d_k − B diag(1 / d_e) Bᵀ), where B = K[kept, eliminated].

    Each `folded` node has one neighbour, and goes into that one's pivot first. The `eliminated` nodes are of one
    kind, and not neighbours of each other. The `kept` nodes, in their given order, are the rows and columns of S.
    Only the lower triangle is stored, with the diagonal first in each column.

    If it `uses_blas`, for dense blocks of B, the caller of `assemble` keeps BLAS to one thread.
    """

    def __init__(self, saddle, kept, eliminated, folded, double sign):
        cdef Condensation* at = &self.state
        self.eliminated, self.folded = eliminated, folded
        at.eliminated, at.folded = ints(eliminated, 0), ints(folded, 0)
        self.size, self.k, self.e, self.f = view(saddle[0]).columns, len(kept), len(eliminated), len(folded)
        at.sign, at.variables = sign, len(saddle[1])
        self.renumber(saddle, kept)

    cpdef renumber(self, saddle, kept):
        """Take the same kept nodes in this order."""
        cdef Matrix K = view(saddle[0])
        self.indices = self.data = self.arrays = self.gram = None  # freed first, to keep the peak down
        self.B_row = self.B_source = self.use_column = self.use_place = self.own_row = self.own_source = None
        self.kept, self.state.kept, self.state.split = kept, ints(kept, self.k), ints(saddle[1], 0)
        roles = self._roles()
        blocks, blocks_of = self._set_blocks_aside(saddle[0], roles)
        self._map_folds(K)
        self._map_links(K, ints(roles, 0))
        self._map_own(K, ints(roles, 0))
        self._tally_work(K, ints(roles, 0), blocks_of)
        own, uses = (self.own_start, self.own_row), (self.use_start, self.use_column)
        B = (leading(self.B_start, self.e + 1), self.B_row)
        self.indptr, self.indices = join_cliques(own, B, uses, self.use_place, blocks, blocks_of)
        self._allocate(saddle[1])
        self.load(saddle[0])

    cdef _allocate(self, split):
        cdef Condensation* at = &self.state
        self.data, self.work = new_doubles(len(self.indices)), new_doubles(0)
        self.inverses = new_doubles(self.e + self.size if self.e else 0)
        B, links = new_doubles(len(self.B_row)), new_doubles(self.f)
        pivots, known = new_doubles(self.size), new_doubles(self.size if self.uses_blas else 0)
        runs, in_runs = _longest_runs(self.B_start, self.B_row, self.e)
        at.is_plain = 2 * in_runs <= len(self.B_row) <= CACHED_LINKS
        shared = new_zeros(len(self.B_row), cnp.NPY_UINT8, 1)
        self.arrays = (split, B, links, pivots, known, runs, shared)
        at.S = view((self.k, self.indptr, self.indices, self.data))
        at.B = Matrix(self.k, self.e, ints(self.B_start, 0), ints(self.B_row, 0), doubles(B, 0))
        at.own = Matrix(self.k, self.k, ints(self.own_start, 0), ints(self.own_row, 0), NULL)
        at.own_source = ints(self.own_source, 0)
        at.uses = Matrix(self.e, self.k, ints(self.use_start, 0), ints(self.use_column, 0), NULL)
        at.use_place, at.run, at.host = ints(self.use_place, 0), ints(runs, 0), ints(self.host, 0)
        at.link, at.pivot, at.known = doubles(links, 0), doubles(pivots, 0), doubles(known, 0)
        at.inverse, at.pushed = doubles(self.inverses, 0), doubles(self.inverses, 0) + self.e
        at.row_work, at.column_work = ints(self.row_work, 0), ints(self.column_work, 0)
        at.shared = <unsigned char*>cnp.PyArray_DATA(shared)
        loop_in_parts(_count_shared, at, self.k, parts_for(len(self.B_row)), at.uses.start)

    cdef _roles(self):
        """1 + its place for a kept node, and −1 − its place for an eliminated one."""
        roles = new_ints(self.size)
        cdef int* role = ints(roles, 0)
        cdef Py_ssize_t a
        for a in range(self.k):
            role[self.state.kept[a]] = a + 1
        for a in range(self.e):
            role[self.state.eliminated[a]] = -1 - a
        return roles

    cdef _set_blocks_aside(self, matrix, roles):
        """Their members lose their roles. Returns the pattern of their rows in S, and its transpose."""
        if self.e:
            member_start, members, row_start, rows = find_blocks(matrix, self.eliminated, roles > 0)
            self.uses_blas = len(members) > 0
        if not self.uses_blas:
            return (new_ints(1), new_ints(0)), (new_ints(self.k + 1), new_ints(0))
        from sparseqp._kernels.gram import Gram  # late, as it loads SciPy's BLAS

        blocks_of = transposed(row_start, roles[rows] - 1, self.k)
        blocks = transposed(*blocks_of, len(row_start) - 1)
        roles[self.eliminated[members]] = 0
        self.gram = Gram((member_start, members), blocks, self.eliminated, self.kept, self.size)
        return blocks, blocks_of

    cdef _tally_work(self, Matrix K, int* role, blocks_of):
        """A node in a block counts with its whole column of K."""
        self.row_work, self.column_work = self.use_start, self.B_start
        if not self.uses_blas:
            return
        self.row_work, self.column_work = new_ints(self.k + 1), new_ints(self.e + 1)
        cdef int* in_blocks = ints(blocks_of[0], self.k + 1)
        cdef int* work = ints(self.row_work, 0)
        cdef int* start = ints(self.use_start, 0)
        cdef Py_ssize_t a, node
        for a in range(self.k):
            node = self.state.kept[a]
            if in_blocks[a] < in_blocks[a + 1]:
                work[a + 1] = work[a] + K.start[node + 1] - K.start[node]
            else:
                work[a + 1] = work[a] + start[a + 1] - start[a]
        work, start = ints(self.column_work, 0), ints(self.B_start, 0)
        for a in range(self.e):
            node = self.state.eliminated[a]
            work[a + 1] = work[a] + (start[a + 1] - start[a] if role[node] else K.start[node + 1] - K.start[node])

    cdef _map_folds(self, Matrix K):
        self.host, self.fold_source = new_ints(self.f), new_ints(self.f)
        cdef int* node = ints(self.folded, 0)
        cdef int* host = ints(self.host, 0)
        cdef int* source = ints(self.fold_source, 0)
        cdef Py_ssize_t a
        for a in range(self.f):
            source[a] = K.start[node[a] + 1] - 1
            host[a] = K.row[source[a]]

    cdef _map_links(self, Matrix K, int* role):
        """Visiting the kept nodes in order leaves the columns of B sorted."""
        cdef Py_ssize_t a, j, p, used = 0
        cdef int* kept = self.state.kept
        cdef int* eliminated = self.state.eliminated
        self.B_start, self.use_start = new_ints(self.e + 2), new_ints(self.k + 1)
        cdef int* slot = ints(self.B_start, 0)
        cdef int* use_start = ints(self.use_start, 0)
        for a in range(self.e):
            slot[a + 2] = slot[a + 1]
            for p in range(K.start[eliminated[a]], K.start[eliminated[a] + 1] if role[eliminated[a]] else 0):
                slot[a + 2] += role[K.row[p]] > 0
        self.B_row, self.B_source, self.use_column, self.use_place = [new_ints(slot[self.e + 1]) for a in range(4)]
        cdef int* row = ints(self.B_row, 0)
        cdef int* source = ints(self.B_source, 0)
        cdef int* use_column = ints(self.use_column, 0)
        cdef int* use_place = ints(self.use_place, 0)
        cdef void* gil = let_go(K.start[K.columns])
        for j in range(self.k if slot[self.e + 1] else 0):
            for p in range(K.start[kept[j]], K.start[kept[j] + 1]):
                a = role[K.row[p]]
                if a < 0:
                    row[slot[-a]], source[slot[-a]] = j, p
                    use_column[used], use_place[used] = -1 - a, slot[-a]
                    used += 1
                    slot[-a] += 1
            use_start[j + 1] = used
        take_back(gil)

    cdef _map_own(self, Matrix K, int* role):
        """The columns come sorted: as K has them if the kept nodes ascend, and otherwise from reading it by rows."""
        cdef Py_ssize_t a, j, p, count, k = self.k
        cdef int* kept = self.state.kept
        cdef bint is_ascending = True
        self.own_start = new_ints(k + 2)
        cdef int* slot = ints(self.own_start, 0)
        for j in range(k):
            is_ascending &= j == 0 or kept[j - 1] < kept[j]
            count = 0
            for p in range(K.start[kept[j]], K.start[kept[j] + 1]):
                count += role[K.row[p]] > j + 1
            slot[j + 2] = slot[j + 1] + count
        self.own_row, self.own_source = new_ints(slot[k + 1]), new_ints(slot[k + 1])
        cdef int* row = ints(self.own_row, 0)
        cdef int* source = ints(self.own_source, 0)
        cdef void* gil = let_go(K.start[K.columns])
        for j in range(k):
            if is_ascending:
                count = slot[j + 1]
                for p in range(search(K.row, K.start[kept[j]], K.start[kept[j] + 1], kept[j]), K.start[kept[j] + 1]):
                    if role[K.row[p]] > j + 1:
                        row[count], source[count] = role[K.row[p]] - 1, p
                        count += 1
                slot[j + 1] = count
                continue
            for p in range(K.start[kept[j]], K.start[kept[j] + 1]):
                a = role[K.row[p]]
                if 0 < a <= j:
                    row[slot[a]], source[slot[a]] = j, p
                    slot[a] += 1
        take_back(gil)

    cpdef load(self, matrix):
        """Take new values of K, on the same pattern. They are also read in place, until the next call."""
        cdef Condensation* at = &self.state
        at.K, at.is_stale, self.matrix = view(matrix), True, matrix
        _take(at.K.value, self.B_source, at.B.value)
        _take(at.K.value, self.fold_source, at.link)
        if self.uses_blas:
            self.gram.forget()

    cpdef assemble(self, curvature, diagonal, double variable_floor, double row_floor, double relative):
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
        if self.uses_blas:
            lower = (self.k, self.indptr, self.indices, self.data)
            floor = row_floor if at.eliminated[0] < at.variables else variable_floor
            self.gram.subtract(self.matrix, self.inverses, lower, at.sign, at.growth, floor)
        at.is_stale = False

    cpdef condense(self, rhs, solution, reduced):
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
        loop_in_parts(_condense, at, self.k, parts_for(self.k + at.row_work[self.k]), at.row_work)

    cpdef expand(self, reduced, solution):
        """Complete `solution` from the solution of S."""
        cdef Condensation* at = &self.state
        cdef Py_ssize_t j
        at.reduced, at.u = doubles(reduced, self.k), doubles(solution, self.size)
        loop(_expand_kept, at, self.k)
        for j in range(self.k if self.uses_blas else 0):
            at.known[at.kept[j]] = at.reduced[j]
        loop_in_parts(_expand_eliminated, at, self.e, parts_for(self.e + at.column_work[self.e]), at.column_work)
        loop(_expand_folded, at, self.f)


cdef int _take(double* values, sources, double* out) except -1:
    cdef int* source = ints(sources, 0)
    cdef Py_ssize_t p
    for p in range(len(sources)):
        out[p] = values[source[p]]
    return 0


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


cdef inline void _subtract_tail(
    Condensation* at, Py_ssize_t a, Py_ssize_t place, double weight, double* out
) noexcept nogil:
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


cdef void _count_shared(void* context, Part* part) noexcept nogil:
    """Only neighbouring columns of B are compared, as others are seldom alike and are far apart in memory."""
    cdef Condensation at = (<Condensation*>context)[0]
    cdef Py_ssize_t j, use, a, most, count
    cdef int* left
    cdef int* right
    for j in range(part.begin, part.end):
        for use in range(at.uses.start[j], at.uses.start[j + 1] - 1):
            a = at.uses.row[use]
            if at.uses.row[use + 1] == a + 1:
                left, right, count = at.B.row + at.use_place[use] + 1, at.B.row + at.use_place[use + 1] + 1, 0
                most = min(at.B.row + at.B.start[a + 1] - left, at.B.row + at.B.start[a + 2] - right, UCHAR_MAX)
                while count < most and left[count] == right[count]:
                    count += 1
                at.shared[use] = count


cdef inline unrolled _subtract_abreast(Condensation* at, Py_ssize_t use, double* out, double* corner) noexcept nogil:
    cdef Py_ssize_t k, p, a = at.uses.row[use], count = min(at.shared[use], at.shared[use + 1], at.shared[use + 2])
    cdef int* row = at.B.row + at.use_place[use]
    cdef (double*)[ABREAST] value
    cdef double[ABREAST] weight
    for k in range(ABREAST):
        value[k] = at.B.value + at.use_place[use + k]
        weight[k] = value[k][0] * at.inverse[a + k]
        corner[0] -= weight[k] * value[k][0]
    for p in range(1, count + 1):
        out[row[p]] -= (weight[0] * value[0][p] + weight[1] * value[1][p]) + (
            weight[2] * value[2][p] + weight[3] * value[3][p]
        )
    for k in range(ABREAST):
        for p in range(at.use_place[use + k] + count + 1, at.B.start[a + k + 1]):
            out[at.B.row[p]] -= weight[k] * at.B.value[p]


cdef wide _fill_square(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a, i, p, place, end, k = at.S.columns
    cdef int* row = at.B.row
    cdef double* value = at.B.value
    cdef double* left
    cdef double* right
    cdef double first, second, entry
    cdef double* square = at.work + part.number * k * k
    for a in range(part.begin, part.end):
        place, end = at.B.start[a], at.B.start[a + 1]
        if 2 * (at.run[2 * a + 1] - at.run[2 * a]) > end - place:
            for p in range(place, end):
                _subtract_tail(at, a, p, value[p] * at.inverse[a], square + row[p] * k)
            continue
        while place + 1 < end:  # two columns of the square at a time, which share their loads
            left, right = square + row[place] * k, square + row[place + 1] * k
            first, second = value[place] * at.inverse[a], value[place + 1] * at.inverse[a]
            left[row[place]] -= first * value[place]
            for p in range(place + 1, end):
                i, entry = row[p], value[p]
                left[i] -= first * entry
                right[i] -= second * entry
            place += 2
        if place < end:
            square[row[place] * (k + 1)] -= value[place] * at.inverse[a] * value[place]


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
            column[at.own.row[p]] += at.K.value[at.own_source[p]]
        for p in range(at.S.start[j], at.S.start[j + 1]):
            at.S.value[p] = at.sign * column[at.S.row[p]]


cdef inline bint _is_all_own(Condensation* at, Py_ssize_t j) noexcept nogil:
    return at.S.start[j + 1] - at.S.start[j] == 1 + at.own.start[j + 1] - at.own.start[j]


cdef wide _write_columns(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    if at.is_plain:
        _write(at[0], part, True)
    else:
        _write(at[0], part, False)


cdef inline unrolled _write(Condensation at, Part* part, bint is_plain) noexcept nogil:
    cdef double* column = at.work + <Py_ssize_t>part.lane * at.S.columns
    cdef Py_ssize_t j, p, use, place, uses = at.uses.start[at.S.columns]
    cdef double weight, corner
    for j in range(part.begin, part.end):
        corner = at.pivot[at.kept[j]]
        if not at.is_stale and at.row_work[j] == at.row_work[j + 1]:
            pass
        elif at.uses.start[j] == at.uses.start[j + 1] and _is_all_own(&at, j):
            for p in range(at.own.start[j + 1] - at.own.start[j]):
                at.S.value[at.S.start[j] + 1 + p] = at.sign * at.K.value[at.own_source[at.own.start[j] + p]]
        else:
            for p in range(at.own.start[j], at.own.start[j + 1]):
                column[at.own.row[p]] = at.K.value[at.own_source[p]]
            use = at.uses.start[j]
            while use < at.uses.start[j + 1]:
                if at.shared[use] and at.shared[use + 1] and at.shared[use + 2]:
                    _subtract_abreast(&at, use, column, &corner)
                    use += ABREAST
                    continue
                if not is_plain and use + AHEAD < uses:
                    prefetch(at.B.value + at.use_place[use + AHEAD])
                    prefetch(at.B.row + at.use_place[use + AHEAD])
                place = at.use_place[use]
                weight = at.B.value[place] * at.inverse[at.uses.row[use]]
                corner -= weight * at.B.value[place]
                if is_plain:
                    for p in range(place + 1, at.B.start[at.uses.row[use] + 1]):
                        column[at.B.row[p]] -= weight * at.B.value[p]
                else:
                    _subtract_tail(&at, at.uses.row[use], place + 1, weight, column)
                use += 1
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
    cdef Py_ssize_t j, node, begin
    cdef double total
    for j in range(part.begin, part.end):
        node = at.kept[j]
        total = at.r[node]
        if at.row_work[j] < at.row_work[j + 1]:
            begin = at.split[node] if node < at.variables else at.K.start[node]
            total -= summed(at.K.row, at.K.value, begin, at.K.start[node + 1], at.pushed)
        at.reduced[j] = at.sign * total


cdef void _expand_kept(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t j
    for j in range(part.begin, part.end):
        at.u[at.kept[j]] = at.reduced[j]


cdef void _expand_eliminated(void* context, Part* part) noexcept nogil:
    cdef Condensation at = (<Condensation*>context)[0]
    cdef double[BLOCK] known
    cdef Py_ssize_t a, node, end, first = part.begin
    while first < part.end:
        end = min(first + BLOCK, part.end)
        column_sums(at.B.row, at.B.value, at.B.start + first, at.B.start + first + 1, end - first, at.reduced, known)
        for a in range(first, end if at.column_work != at.B.start else 0):
            node = at.eliminated[a]
            if at.B.start[a] == at.B.start[a + 1] and at.column_work[a] < at.column_work[a + 1]:  # in a dense block
                known[a - first] = summed(at.K.row, at.K.value, at.K.start[node], at.K.start[node + 1], at.known)
        for a in range(first, end):
            at.u[at.eliminated[a]] = (at.r[at.eliminated[a]] - known[a - first]) * at.inverse[a]
        first = end


cdef void _expand_folded(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a, node
    for a in range(part.begin, part.end):
        node = at.folded[a]
        at.u[node] = (at.u[node] - at.link[a] * at.u[at.host[a]]) / at.pivot[node]


cdef _longest_runs(starts, rows, Py_ssize_t columns):
    """Empty where there is no long run; and the entries in all of them."""
    cdef int* start = ints(starts, 0)
    cdef int* row = ints(rows, 0)
    runs = new_ints(2 * columns)
    cdef int* run = ints(runs, 0)
    cdef Py_ssize_t a, p, begin, total = 0
    for a in range(columns):
        begin = start[a]
        for p in range(start[a] + 1, start[a + 1]):
            if row[p] != row[p - 1] + 1:
                begin = p
            elif p + 1 - begin >= max(LONG_RUN, run[2 * a + 1] - run[2 * a]):
                run[2 * a], run[2 * a + 1] = begin, p + 1
        total += run[2 * a + 1] - run[2 * a]
    return runs, total
