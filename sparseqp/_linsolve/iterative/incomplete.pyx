"""A left-looking incomplete L D Lᵀ of a quasi-definite matrix, which cannot break down.

An entry is measured against the two pivots that it joins, as they stand then. A large one goes to L. A middling one
goes to R, which updates later columns by L D Rᵀ + R D Lᵀ and is then forgotten: the error R D Rᵀ is of second order
and has the pivots' own sign (Tismenetsky; Kaporin). A small one is dropped, and added to both pivots (Ajiz and
Jennings). One between pivots of opposite signs is simply dropped. Each of these leaves the rest quasi-definite.
"""

cimport numpy as cnp
from libc.math cimport fabs, frexp, sqrt
from libc.stdlib cimport qsort

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, larger, new_doubles, new_ints
from sparseqp._base.arrays cimport release_gil, restore_gil, view, writable
from sparseqp._base.wide cimport gathered
from sparseqp._linsolve.pivots cimport regularized_size

cnp.import_array()

cdef enum:
    END = -1
    # Up to so many rows are sorted by insertion.
    FEW_ROWS = 48
    # Entries are counted by their size, in so many powers of two from 1 down.
    OCTAVES = 52

# Columns without their diagonal. Each waits in the list of the next row in which it has an entry.
cdef struct Triangle:
    int room
    int* start
    int* row
    double* value
    int* place  # of that entry
    int* head
    int* following

cdef struct Elimination:
    Matrix A
    Triangle L, R
    double* sign
    double* pivot
    double* terms  # the sum of the magnitudes that went into each pivot
    double* column  # the one in hand, scattered
    int* seen  # the last column to have each row
    int* rows
    int count
    double keep, remember
    double* census


cdef class IncompleteFactor:
    """L has at most `room` entries below its diagonal, and R at most `spare`."""

    cdef readonly object census  # [k] counts the entries met, kept or not, from 2⁻ᵏ up to twice that; [0] all larger
    cdef list arrays
    cdef Elimination state

    def __init__(self, lower, signs, int room, int spare):
        cdef Elimination* at = &self.state
        self.arrays = [lower, signs]
        at.A = view(lower)
        at.sign, at.pivot = doubles(signs, at.A.columns), self._doubles(at.A.columns)
        at.terms, at.column = self._doubles(at.A.columns), self._doubles(at.A.columns)
        at.seen, at.rows = self._ints(at.A.columns), self._ints(at.A.columns)
        self.census = new_doubles(OCTAVES + 1)
        at.census = doubles(self.census, ANY)
        self._allocate(&at.L, room)
        self._allocate(&at.R, spare)

    cdef double* _doubles(self, Py_ssize_t size) except NULL:
        self.arrays.append(new_doubles(size))
        return doubles(self.arrays[len(self.arrays) - 1], ANY)

    cdef int* _ints(self, Py_ssize_t size) except NULL:
        self.arrays.append(new_ints(size))
        return ints(self.arrays[len(self.arrays) - 1], ANY)

    cdef int _allocate(self, Triangle* T, int room) except -1:
        cdef Py_ssize_t size = self.state.A.columns
        T.room, T.start, T.row, T.value = room, self._ints(size + 1), self._ints(room), self._doubles(room)
        T.place, T.head, T.following = self._ints(size), self._ints(size), self._ints(size)
        return 0

    def entries(self):
        """Of L, once every column is eliminated."""
        return self.state.L.start[self.state.A.columns]

    def begin(self, double keep, double remember, double least_pivot):
        """Start on the matrix's present values. Entries over the size `keep` go to L, and over `remember` to R.

        A pivot is raised to the share `least_pivot` of what its larger neighbours of the other sign would add to it.
        """
        cdef Elimination* at = &self.state
        cdef Py_ssize_t j
        at.keep, at.remember = keep, remember
        self.census.fill(0)
        _sum_opposite_updates(at.A, at.sign, at.terms)
        for j in range(at.A.columns):
            at.pivot[j] = at.sign[j] * larger(fabs(at.A.value[at.A.start[j]]), least_pivot * at.terms[j])
            at.terms[j] = fabs(at.pivot[j])
            at.seen[j] = at.L.head[j] = at.R.head[j] = END

    def eliminate(self, int first, int end):
        """The next columns. False if L has run out of room."""
        cdef Elimination* at = &self.state
        cdef bint fits = True
        if not 0 <= first <= end <= at.A.columns:
            raise ValueError("a kernel was given columns that the matrix lacks")
        cdef void* gil = release_gil(at.L.room)
        while fits and first < end:
            _gather(at, first)
            _drop(at, first)
            fits = _store(at, first)
            first += 1
        restore_gil(gil)
        return fits

    def solve(self, rhs, solution):
        """Write (L D Lᵀ)⁻¹ rhs."""
        cdef Triangle L = self.state.L
        cdef Py_ssize_t j, p, size = self.state.A.columns
        cdef double* pivot = self.state.pivot
        cdef double* b = doubles(rhs, size)
        cdef double* x = writable(solution, size)
        cdef double known
        cdef void* gil = release_gil(size + L.start[size])
        for j in range(size):
            x[j] = b[j]
        for j in range(size):
            known = x[j]
            for p in range(L.start[j], L.start[j + 1]):
                x[L.row[p]] -= L.value[p] * known
            x[j] = known / pivot[j]
        for j in range(size - 1, -1, -1):
            x[j] -= gathered(L.row, L.value, L.start[j], L.start[j + 1], x)
        restore_gil(gil)


def symmetric_product(lower, vector, image):
    """Write the product with the symmetric matrix of this lower triangle, whose columns have their diagonal first."""
    cdef Matrix A = view(lower)
    cdef Py_ssize_t j, p
    cdef double* x = doubles(vector, A.columns)
    cdef double* y = writable(image, A.columns)
    cdef double own, total
    cdef void* gil = release_gil(A.start[A.columns])
    for j in range(A.columns - 1, -1, -1):
        own = x[j]
        total = A.value[A.start[j]] * own
        for p in range(A.start[j] + 1, A.start[j + 1]):
            total += A.value[p] * x[A.row[p]]
            y[A.row[p]] += A.value[p] * own
        y[j] = total
    restore_gil(gil)


cdef void _sum_opposite_updates(Matrix A, double* sign, double* sums) noexcept nogil:
    cdef int i, j, p
    cdef double own, other
    for j in range(A.columns):
        sums[j] = 0
    for j in range(A.columns):
        for p in range(A.start[j] + 1, A.start[j + 1]):
            i = A.row[p]
            if sign[i] != sign[j]:
                own, other = fabs(A.value[A.start[j]]), fabs(A.value[A.start[i]])
                sums[i if other < own else j] += A.value[p] * A.value[p] / larger(own, other)


cdef void _gather(Elimination* at, int j) noexcept nogil:
    """Column j of the matrix, less the updates of the earlier columns."""
    cdef int k, p
    cdef double weight
    at.count = 0
    _add(at, j, at.A.row, at.A.value, at.A.start[j] + 1, at.A.start[j + 1], 1.0)
    while at.L.head[j] != END:
        k = at.L.head[j]
        weight = -_advance(&at.L, j, k) * at.pivot[k]
        _add(at, j, at.L.row, at.L.value, at.L.place[k], at.L.start[k + 1], weight)
        _add(at, j, at.R.row, at.R.value, at.R.place[k], at.R.start[k + 1], weight)
    while at.R.head[j] != END:
        k = at.R.head[j]
        weight = -_advance(&at.R, j, k) * at.pivot[k]
        _add(at, j, at.L.row, at.L.value, at.L.place[k], at.L.start[k + 1], weight)


cdef inline void _add(
    Elimination* at, int j, int* row, double* value, int begin, int end, double weight
) noexcept nogil:
    cdef int i, p, count = at.count
    cdef int* seen = at.seen
    cdef double* column = at.column
    for p in range(begin, end):
        i = row[p]
        if seen[i] == j:
            column[i] += weight * value[p]
        else:
            seen[i], column[i], at.rows[count] = j, weight * value[p], i
            count += 1
    at.count = count


cdef inline double _advance(Triangle* T, int j, int k) noexcept nogil:
    """Return the entry of column k in row j, whose list it heads, and move it to the list of its next row."""
    T.head[j] = T.following[k]
    T.place[k] += 1
    _enlist(T, k)
    return T.value[T.place[k] - 1]


cdef inline void _enlist(Triangle* T, int k) noexcept nogil:
    cdef int i
    if T.place[k] < T.start[k + 1]:
        i = T.row[T.place[k]]
        T.following[k] = T.head[i]
        T.head[i] = k


cdef void _drop(Elimination* at, int j) noexcept nogil:
    """Leave the rows of L and R in order, with those of R unmarked, and settle the pivot."""
    cdef int i, p, exponent, kept = 0, spare = at.R.room - at.R.start[j]
    cdef double size, growth = 1, pivot = regularized_size(fabs(at.pivot[j]), at.terms[j])
    for p in range(at.count):
        i = at.rows[p]
        size = fabs(at.column[i]) / sqrt(pivot * regularized_size(fabs(at.pivot[i]), at.terms[i]))
        frexp(size, &exponent)
        at.census[min(max(1 - exponent, 0), OCTAVES) if size > 0 else OCTAVES] += 1
        if not size > at.keep:
            if at.sign[i] != at.sign[j]:
                continue
            if not size > at.remember or not spare:
                at.pivot[i] *= 1 + size
                growth += size
                continue
            at.seen[i], spare = END, spare - 1
        at.rows[kept] = i
        kept += 1
    at.count, at.pivot[j] = kept, at.sign[j] * pivot * growth
    _sort(at.rows, kept)


cdef bint _store(Elimination* at, int j) noexcept nogil:
    cdef int i, p, in_L = at.L.start[j], in_R = at.R.start[j]
    cdef double value
    for p in range(at.count):
        i = at.rows[p]
        value = at.column[i] / at.pivot[j]
        if at.seen[i] == END:
            at.R.row[in_R], at.R.value[in_R] = i, value
            in_R += 1
        elif in_L == at.L.room:
            return False
        else:
            at.L.row[in_L], at.L.value[in_L] = i, value
            in_L += 1
            at.pivot[i] -= value * at.column[i]
            at.terms[i] += fabs(value * at.column[i])
    at.L.start[j + 1], at.L.place[j], at.R.start[j + 1], at.R.place[j] = in_L, at.L.start[j], in_R, at.R.start[j]
    _enlist(&at.L, j)
    _enlist(&at.R, j)
    return True


cdef int _compare(const void* a, const void* b) noexcept nogil:
    return (<int*>a)[0] - (<int*>b)[0]


cdef void _sort(int* rows, int count) noexcept nogil:
    cdef int i, p, q
    if count > FEW_ROWS:
        qsort(rows, count, sizeof(int), _compare)
        return
    for p in range(1, count):
        i, q = rows[p], p
        while q and rows[q - 1] > i:
            rows[q] = rows[q - 1]
            q -= 1
        rows[q] = i
