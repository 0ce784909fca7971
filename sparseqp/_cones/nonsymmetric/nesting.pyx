"""A full 3 × 3 block H for each piece, in a Newton system that has only a diagonal at its rows.

H = L D Lᵀ, and the system holds the piece's rows times T = L⁻¹. L is triangular in the order of the rows' lengths, so
each row needs room only for the entries of the shorter ones: a constant row stays empty, and a long one is stored once.
Short rows share one pattern, so that the largest pivot among them can go first. Each column of L is scaled to a
largest entry of 1, so that an error at the system's rows is no larger at the problem's.
"""

cimport numpy as cnp
from libc.math cimport sqrt

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, new_doubles, new_ints, unset_doubles, view, writable
from sparseqp._base.team cimport Body, Part, loop_in_parts, parts_for
from sparseqp._cones.nonsymmetric.triples cimport Square, Triple, combined, largest, moved, scaled, times

cnp.import_array()

# Rows of up to this many entries are short.
cdef int SHORT = 8

cdef struct State:
    Matrix K
    int* split
    int* order  # the rows of each piece, shortest first
    Py_ssize_t first, end  # the nodes of those rows
    Square* T
    Square* image  # the columns of L D
    # The arguments of the call in hand.
    Square* roots
    double* values
    Triple* rows
    Triple* out
    double delta


cdef inline int _length(Matrix* K, Py_ssize_t node) noexcept nogil:
    return K.start[node + 1] - K.start[node]


cdef object _orders(Matrix K, Py_ssize_t first, Py_ssize_t count):
    orders = new_ints(3 * count)
    cdef int* order = ints(orders, ANY)
    cdef Py_ssize_t i, j, k, rank, longer
    for k in range(count):
        for i in range(3):
            rank = 0
            for j in range(3):
                longer = _length(&K, first + 3 * k + i) - _length(&K, first + 3 * k + j)
                rank += longer > 0 or (longer == 0 and j < i)
            order[3 * k + rank] = i
    return orders


def nest(saddle, Py_ssize_t first, Py_ssize_t count):
    """P and C with that room, each as (rows, indptr, indices, data). The pieces' rows begin at node `first`."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t i, j, k, p, in_P = 0, in_C = 0, n = len(saddle[1]), end = first + 3 * count
    cdef Py_ssize_t entries = K.start[K.columns] - K.start[n]
    cdef Py_ssize_t room = entries + 2 * <Py_ssize_t>(K.start[end] - K.start[first])
    if room >> 31:
        raise OverflowError("the pattern needs more than 32-bit indices")
    P = (new_ints(n + 1), new_ints(K.start[n] - entries), new_doubles(K.start[n] - entries))
    C, orders = (new_ints(n + 1), new_ints(room), new_doubles(room)), _orders(K, first, count)
    cdef Matrix H = Matrix(0, 0, ints(P[0], ANY), ints(P[1], ANY), doubles(P[2], ANY))
    cdef Matrix M = Matrix(0, 0, ints(C[0], ANY), ints(C[1], ANY), doubles(C[2], ANY))
    cdef int* split = ints(saddle[1], n)
    cdef int* order = ints(orders, ANY)
    cdef double[3] value
    cdef bint[3] is_stored
    for j in range(n):
        for p in range(K.start[j], split[j]):
            H.row[in_P], H.value[in_P] = K.row[p], K.value[p]
            in_P += 1
        p = split[j]
        while p < K.start[j + 1]:
            if not first <= K.row[p] < end:
                M.row[in_C], M.value[in_C] = K.row[p] - n, K.value[p]
                in_C, p = in_C + 1, p + 1
                continue
            k = (K.row[p] - first) // 3 * 3
            for i in range(3):
                is_stored[i] = p < K.start[j + 1] and K.row[p] == first + k + i
                value[i] = K.value[p] if is_stored[i] else 0.0
                p += is_stored[i]
            for i in range(2):
                is_stored[order[k + i + 1]] |= is_stored[order[k + i]]
            for i in (1, 0):
                if _length(&K, first + k + order[k + i]) and _length(&K, first + k + order[k + i + 1]) <= SHORT:
                    is_stored[order[k + i]] = is_stored[order[k + i + 1]]
            for i in range(3):
                if is_stored[i]:
                    M.row[in_C], M.value[in_C] = first + k + i - n, value[i]
                    in_C += 1
        H.start[j + 1], M.start[j + 1] = in_P, in_C
    return (n, *P), (K.columns - n, C[0], C[1][:in_C], C[2][:in_C])


cdef class NestedRows:
    """The rows of `count` pieces in a matrix that has that room."""

    cdef object arrays
    cdef Py_ssize_t count, variables
    cdef State state

    def __init__(self, saddle, Py_ssize_t first, Py_ssize_t count):
        cdef State* at = &self.state
        at.K, at.split, at.first, at.end = view(saddle[0]), ints(saddle[1], ANY), first, first + 3 * count
        self.arrays = (saddle, _orders(at.K, first, count), unset_doubles(18 * count))
        self.count, self.variables = count, len(saddle[1])
        at.order, at.T = ints(self.arrays[1], ANY), <Square*>doubles(self.arrays[2], ANY)
        at.image = at.T + count

    cdef each_piece(self, Body body, double work):
        loop_in_parts(body, &self.state, self.count, parts_for(work), NULL)

    def write(self, roots, double delta, at_rows, values):
        """Take H = Σ b bᵀ over each piece's three `roots`. Write the diagonal −(D + δ), and the values of K."""
        cdef State* at = &self.state
        cdef Py_ssize_t entries = at.K.start[at.end] - at.K.start[at.first]
        at.roots, at.delta = <Square*>doubles(roots, 9 * self.count), delta
        at.rows, at.values = <Triple*>writable(at_rows, 3 * self.count), writable(values, at.K.start[at.K.columns])
        self.each_piece(_factor, 50 * self.count + entries)
        loop_in_parts(_write_columns, at, self.variables, parts_for(3 * entries), at.K.start)

    def to_system(self, at_rows):
        """Multiply a right-hand side by T."""
        self.state.rows = <Triple*>writable(at_rows, 3 * self.count)
        self.each_piece(_to_system, 9 * self.count)

    def from_system(self, at_rows, image=None):
        """Overwrite the solution y with Δw = Tᵀy. Write H Δw as L D y, in which nothing cancels."""
        self.state.rows = <Triple*>writable(at_rows, 3 * self.count)
        self.state.out = NULL if image is None else <Triple*>writable(image, 3 * self.count)
        self.each_piece(_from_system, 18 * self.count)


cdef inline double _entry(Triple a, int i) noexcept nogil:
    return a.u if i == 0 else a.v if i == 1 else a.w


cdef inline void _rotate(Triple* kept, Triple* cleared, int i) noexcept nogil:
    """Givens's rotation, which clears an entry and keeps Σ b bᵀ, however far apart the two vectors are in size."""
    cdef double a = _entry(kept[0], i), b = _entry(cleared[0], i), inverse
    if b != 0:
        inverse = 1 / sqrt(a * a + b * b)
        a, b = a * inverse, b * inverse
        kept[0], cleared[0] = moved(scaled(a, kept[0]), b, cleared[0]), moved(scaled(a, cleared[0]), -b, kept[0])
        (<double*>cleared)[i] = 0


cdef inline void _pivot(State* at, Py_ssize_t k, Triple* column, int* order, int step) noexcept nogil:
    """Among the rows left that have the shortest pattern, take the one with the largest pivot next."""
    cdef int i, j, length = _length(&at.K, at.first + 3 * k + order[step])
    cdef double pivot, best = -1
    for i in range(step, 3):
        if _length(&at.K, at.first + 3 * k + order[i]) == length:
            pivot = 0
            for j in range(step, 3):
                pivot += _entry(column[j], order[i]) * _entry(column[j], order[i])
            if pivot > best:
                best, order[step], order[i] = pivot, order[i], order[step]


cdef void _factor(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Triple[3] column
    cdef Triple row
    cdef Triple* T
    cdef int[3] order
    cdef double size
    cdef Py_ssize_t i, j, k
    for k in range(part.begin, part.end):
        T = <Triple*>(at.T + k)
        order[0], order[1], order[2] = at.order[3 * k], at.order[3 * k + 1], at.order[3 * k + 2]
        column[0], column[1], column[2] = at.roots[k].u, at.roots[k].v, at.roots[k].w
        for i in range(2):
            _pivot(&at, k, column, order, i)
            for j in range(i + 1, 3):
                _rotate(&column[i], &column[j], order[i])
        for i in range(3):
            size = largest(column[i])
            (<double*>(at.rows + k))[order[i]] = -(size * size + at.delta)
            (<Triple*>(at.image + k))[order[i]], column[i] = scaled(size, column[i]), scaled(1 / size, column[i])
            row.u, row.v, row.w = order[i] == 0, order[i] == 1, order[i] == 2
            for j in range(i):
                row = moved(row, -_entry(column[j], order[i]), T[order[j]])
            T[order[i]] = scaled(1 / _entry(column[i], order[i]), row)
        _write_rows(&at, k)


cdef inline void _write_rows(State* at, Py_ssize_t k) noexcept nogil:
    cdef int* start = at.K.start + at.first + 3 * k
    cdef int last = at.order[3 * k + 2], i, p
    cdef Square T = at.T[k]
    cdef int[3] cursor = [start[0], start[1], start[2]]
    cdef bint[3] is_stored
    cdef Triple stated
    for p in range(start[last], start[last + 1]):
        for i in range(3):
            is_stored[i] = cursor[i] < start[i + 1] and at.K.row[cursor[i]] == at.K.row[p]
            (<double*>&stated)[i] = at.K.value[cursor[i]] if is_stored[i] else 0.0
        stated = times(T, stated)
        for i in range(3):
            if is_stored[i]:
                at.values[cursor[i]] = _entry(stated, i)
                cursor[i] += 1


cdef void _write_columns(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Py_ssize_t j, p, q, begin, end
    cdef int head
    cdef double* T = <double*>at.T
    cdef double total
    for j in range(part.begin, part.end):
        end = at.split[j]
        while end < at.K.start[j + 1] and at.K.row[end] < at.end:
            begin, end = end, end + 1
            if at.K.row[begin] < at.first:
                continue
            head = at.K.row[begin] - <int>(at.K.row[begin] - at.first) % 3
            while end < at.K.start[j + 1] and at.K.row[end] < head + 3:
                end += 1
            for p in range(begin, end):
                total = 0
                for q in range(begin, end):
                    total += T[3 * (at.K.row[p] - at.first) + at.K.row[q] - head] * at.K.value[q]
                at.values[p] = total


cdef void _to_system(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        at.rows[k] = times(at.T[k], at.rows[k])


cdef void _from_system(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        if at.out:
            at.out[k] = combined(at.image[k], at.rows[k])
        at.rows[k] = combined(at.T[k], at.rows[k])
