"""The Schur complement of K + diag(d) after two rounds of diagonal pivots: every form of the Newton system."""

cimport numpy as cnp
from libc.limits cimport UCHAR_MAX

import numpy as np

from sparseqp._base.arrays cimport ANY, Matrix, doubles, flags, ints, larger, new_doubles, new_flags, new_ints
from sparseqp._base.arrays cimport smaller, view, writable
from sparseqp._base.team cimport Part, lanes, loop, loop_in_parts, parts_for
from sparseqp._base.wide cimport unrolled, wide
from sparseqp._kkt.schur.condensation cimport condense, expand
from sparseqp._kkt.schur.pattern cimport SchurPattern
from sparseqp._kkt.schur.state cimport Condensation, first_at_new_host

cnp.import_array()

cdef extern from *:
    void prefetch "__builtin_prefetch"(void* address) noexcept nogil

cdef enum:
    # A row of B is scattered over memory, so its entries are asked for this many turns ahead.
    AHEAD = 16
    # Unless B has at most so many, and is in the cache.
    CACHED_LINKS = 100000
    # An S this small fits in the cache as a full square, and B can be streamed through it just once, in so many parts.
    CACHED_SIZE = 512
    SQUARES = 2
    # This many consecutive rows in a column of B are worth a loop of their own, which needs no indices.
    LONG_RUN = 8
    # So many columns of B that go on in the same rows, as those of one stage do, are subtracted in one loop.
    ABREAST = 4


cdef class Schur:
    """Writes S = sign · (K_kk + d_k − B diag(1 / d_e) Bᵀ) into the triangle of its pattern.

    If it `uses_blas`, for dense blocks of B, the caller of `assemble` keeps BLAS to one thread.
    """

    cdef readonly bint uses_blas
    cdef SchurPattern pattern
    cdef object arrays, in_memory, matrix, inverses, work, rhs, gram
    cdef Py_ssize_t size, k, e, f
    cdef Condensation state

    def __init__(self, saddle, SchurPattern pattern not None, double sign):
        cdef Condensation* at = &self.state
        self.pattern, self.uses_blas, self.work = pattern, pattern.has_blocks, new_doubles(0)
        self.size, self.k, self.e, self.f = pattern.size, pattern.k, pattern.e, pattern.f
        at.sign, at.variables, at.split = sign, len(saddle[1]), ints(saddle[1], ANY)
        self.inverses, pushed = new_doubles(self.e), new_doubles(self.size if self.e else 0)
        at.inverse, at.pushed = doubles(self.inverses, ANY), doubles(pushed, ANY)
        B, links, shared = new_doubles(len(pattern.B_row)), new_doubles(self.f), new_flags(len(pattern.B_row))
        pivots, known = new_doubles(self.size), new_doubles(self.size if self.uses_blas else 0)
        runs, in_runs = _longest_runs(pattern.B_start, pattern.B_row, self.e)
        self.arrays = (saddle[1], B, links, pivots, known, runs, shared, pushed)
        _point_at(at, pattern)
        self.in_memory = _order_by_memory(at, pattern)
        at.B.value, at.link = doubles(B, ANY), doubles(links, ANY)
        at.pivot, at.known = doubles(pivots, ANY), doubles(known, ANY) if self.uses_blas else NULL
        at.run, at.shared, at.is_plain = ints(runs, ANY), flags(shared, ANY), 2 * in_runs <= len(B) <= CACHED_LINKS
        loop_in_parts(_count_shared, at, self.k, parts_for(len(B)), at.uses.start)
        if self.uses_blas:
            from sparseqp._kkt.schur.gram import Gram  # late, as it loads SciPy's BLAS

            self.gram = Gram(pattern.block_members, pattern.block_rows, pattern.eliminated, pattern.kept, self.size)
        self.load(saddle[0])

    def load(self, matrix):
        """Take new values of K, on the same pattern. They are also read in place, until the next call."""
        cdef Condensation* at = &self.state
        cdef Py_ssize_t a
        at.K, at.is_stale, self.matrix = view(matrix), True, matrix
        if at.B.start[self.e]:
            loop_in_parts(_take_links, at, self.k, parts_for(self.k + at.B.start[self.e]), at.uses.start)
        for a in range(self.f):
            at.link[a] = at.K.value[at.K.start[at.folded[a] + 1] - 1]
        if self.uses_blas:
            self.gram.forget()

    def assemble(self, curvature, diagonal, double variable_floor, double row_floor, double relative):
        """Write the values of S for K + diag(diagonal), where `curvature` is K's own diagonal.

        No pivot is let nearer to zero than its floor, and the diagonal of S grows by the share `relative`.
        """
        cdef Condensation* at = &self.state
        cdef Py_ssize_t links = at.B.start[self.e]
        at.curvature, at.extra = doubles(curvature, self.size), doubles(diagonal, self.size)
        at.floors, at.growth = [variable_floor, 0 if self.f else row_floor], 1 + relative
        loop(_set_pivots, at, self.size)
        if self.f:
            loop(_fold_pivots, at, self.f)
            at.floors[1] = row_floor
            loop(_floor_rows, at, self.size - at.variables)
        loop(_invert_pivots, at, self.e)
        if self.k <= CACHED_SIZE and links > self.k * self.k:
            squares = new_doubles(SQUARES * self.k * self.k)
            at.work = doubles(squares, ANY)
            loop_in_parts(_fill_square, at, self.e, min(parts_for(LONG_RUN * links), SQUARES), at.B.start)
            _read_squares(at)
        else:
            if len(self.work) < lanes() * self.k:
                self.work = new_doubles(lanes() * self.k)
            at.work = doubles(self.work, ANY)
            loop_in_parts(_write_columns, at, self.k, parts_for(self.k + LONG_RUN * links), at.uses.start)
        if self.uses_blas:
            floor = row_floor if at.eliminated[0] < at.variables else variable_floor
            self.gram.subtract(self.matrix, self.inverses, self.pattern.lower, at.sign, at.growth, floor)
        at.is_stale = False

    def condense(self, rhs, solution, reduced):
        """Write the right-hand side of S into `reduced`; `expand` will read `rhs` and `solution` again."""
        cdef Condensation* at = &self.state
        at.r, at.u, at.reduced = doubles(rhs, self.size), writable(solution, self.size), writable(reduced, self.k)
        self.rhs = rhs
        condense(at)

    def expand(self, reduced, solution):
        """Complete `solution` from the solution of S."""
        self.state.reduced, self.state.u = doubles(reduced, self.k), writable(solution, self.size)
        expand(&self.state)


cdef int _point_at(Condensation* at, SchurPattern maps) except -1:
    at.kept, at.eliminated, at.folded = maps.kept_node, maps.eliminated_node, ints(maps.folded, ANY)
    at.S, at.folds = view(maps.lower), maps.f
    at.B = Matrix(maps.k, maps.e, ints(maps.B_start, ANY), ints(maps.B_row, ANY), NULL)
    at.own = Matrix(maps.k, maps.k, ints(maps.own_start, ANY), ints(maps.own_row, ANY), NULL)
    at.uses = Matrix(maps.e, maps.k, ints(maps.use_start, ANY), ints(maps.use_column, ANY), NULL)
    at.own_source, at.use_place, at.host = ints(maps.own_source, ANY), ints(maps.use_place, ANY), ints(maps.host, ANY)
    at.row_work, at.column_work = ints(maps.row_work, ANY), ints(maps.column_work, ANY)
    return 0


cdef _order_by_memory(Condensation* at, SchurPattern maps):
    """Returns the arrays that it points at."""
    kept, place, is_linked = maps.kept, None, maps.row_work[1:] > maps.row_work[: maps.k]
    at.place = NULL
    if (kept[1:] < kept[: maps.k - 1]).any():
        places = np.full(maps.size, -1, np.int32)
        places[kept] = np.arange(maps.k, dtype=np.int32)
        place = places[places >= 0]
        kept, is_linked, at.place = kept[place], is_linked[place], ints(place, ANY)
    at.ascending, at.is_linked = ints(kept, maps.k), flags(is_linked, maps.k)
    return kept, place, is_linked


cdef void _take_links(void* context, Part* part) noexcept nogil:
    """The uses of a kept node come in the order of its column of K."""
    cdef Condensation at = (<Condensation*>context)[0]
    cdef Py_ssize_t j, p, use
    for j in range(part.begin, part.end):
        p = at.K.start[at.kept[j]]
        for use in range(at.uses.start[j], at.uses.start[j + 1]):
            while at.K.row[p] != at.eliminated[at.uses.row[use]]:
                p += 1
            at.B.value[at.use_place[use]] = at.K.value[p]
            p += 1


cdef void _set_pivots(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a
    for a in range(part.begin, min(part.end, at.variables)):
        at.pivot[a] = larger(at.curvature[a] + at.extra[a], at.floors[0])
    for a in range(max(part.begin, at.variables), part.end):
        at.pivot[a] = smaller(at.extra[a], -at.floors[1])


cdef void _fold_pivots(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a
    for a in range(first_at_new_host(at, part.begin), first_at_new_host(at, part.end)):
        at.pivot[at.host[a]] -= at.link[a] * at.link[a] / at.pivot[at.folded[a]]


cdef void _floor_rows(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a
    for a in range(at.variables + part.begin, at.variables + part.end):
        at.pivot[a] = smaller(at.pivot[a], -at.floors[1])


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
                    prefetch(at.B.start + at.uses.row[use + AHEAD] + 1)
                    prefetch(at.inverse + at.uses.row[use + AHEAD])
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


cdef _longest_runs(starts, rows, Py_ssize_t columns):
    """Empty where there is no long run; and the entries in all of them."""
    cdef int* start = ints(starts, ANY)
    cdef int* row = ints(rows, ANY)
    runs = new_ints(2 * columns)
    cdef int* run = ints(runs, ANY)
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
