"""The pattern of a Schur complement. A pattern is a pair (indptr, indices) of compressed columns."""

cimport numpy as cnp
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from sparseqp._base.arrays cimport ANY, Matrix, flags, ints, longs, new_ints, new_longs, release_gil, restore_gil
from sparseqp._base.arrays cimport unset_ints, view
from sparseqp._base.runs cimport LEAST_RUN, are_alike, search
from sparseqp._base.team cimport Part, lanes, loop_in_parts, parts_for

cnp.import_array()

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(unsigned long long word) noexcept nogil

cdef enum:
    # Up to so many rows are sorted by insertion, and more by reading them off a set of bits.
    FEW_ROWS = 12

# The rows that one part has found.
cdef struct Found:
    int* row
    Py_ssize_t count, room

cdef struct Joining:
    Matrix O, B, U, D, V
    int* use_place
    int* start  # at first, the length of the column before
    int* marks  # for each lane, a mark for each row and room for a column
    unsigned long long* bits  # for each lane, a bit for each row, and then one for each word of those
    Py_ssize_t words
    Found* found
    bint is_short_of_memory


def join_cliques(own, columns, uses, use_places, blocks, blocks_of):
    """The lower triangle of the diagonal, of `own`, and of a clique on each of the sorted `columns` and `blocks`.

    `uses` and `blocks_of` are their transposes, and `use_places` says where each use is in `columns`.
    """
    cdef Joining at
    at.O, at.B, at.U, at.D, at.V = _pattern(own), _pattern(columns), _pattern(uses), _pattern(blocks), _pattern(blocks_of)
    cdef Py_ssize_t j, count = 0, k = at.U.columns
    cdef int parts = parts_for(<double>k + at.O.start[k] + at.U.start[k] + at.V.start[k])
    at.words, at.is_short_of_memory = k // 64 + 1, False
    indptr, marks, found = new_ints(k + 1), new_ints(lanes() * (2 * k + 1)), new_longs(parts * sizeof(Found) // 8)
    bits = new_longs(lanes() * 2 * at.words)
    at.use_place, at.start, at.marks = ints(use_places, ANY), ints(indptr, ANY), ints(marks, ANY)
    at.bits, at.found = <unsigned long long*>longs(bits, ANY), <Found*>longs(found, ANY)
    try:
        loop_in_parts(_join_columns, &at, k, parts, at.U.start)
        if at.is_short_of_memory:
            raise MemoryError("the pattern of the Newton system does not fit in memory")
        for j in range(k):
            count += at.start[j + 1]
            at.start[j + 1] = count
        if count >> 31:
            raise OverflowError("the pattern needs more than 32-bit indices")
        indices, count = unset_ints(count), 0
        for j in range(parts):
            memcpy(ints(indices, ANY) + count, at.found[j].row, at.found[j].count * sizeof(int))
            count += at.found[j].count
    finally:
        for j in range(parts):
            free(at.found[j].row)
    return indptr, indices


cdef void _join_columns(void* context, Part* part) noexcept nogil:
    cdef Joining* shared = <Joining*>context
    cdef Joining at = shared[0]
    cdef Py_ssize_t j, count, k = at.U.columns
    cdef int* mark = at.marks + part.lane * (2 * k + 1)
    cdef int* row
    cdef Found found = Found(NULL, 0, 0)
    for j in range(part.begin, part.end):
        count = at.O.start[j + 1] - at.O.start[j]
        row = at.O.row + at.O.start[j]
        if at.U.start[j] < at.U.start[j + 1] or at.V.start[j] < at.V.start[j + 1]:
            row = mark + k
            count = _rows_below(&at, j, mark, row)
            _sort(row, count, at.bits + part.lane * 2 * at.words, at.words)
        if not _make_room(&found, 1 + count):
            shared.is_short_of_memory = True
            break
        found.row[found.count], at.start[j + 1] = j, 1 + count
        memcpy(found.row + found.count + 1, row, count * sizeof(int))
        found.count += 1 + count
    at.found[part.number] = found


cdef inline bint _make_room(Found* found, Py_ssize_t count) noexcept nogil:
    if found.count + count <= found.room:
        return True
    found.room = 2 * (found.count + count)
    cdef int* row = <int*>realloc(found.row, found.room * sizeof(int))
    if row:
        found.row = row
    return row != NULL


cdef inline Py_ssize_t _rows_below(Joining* at, Py_ssize_t j, int* mark, int* row) noexcept nogil:
    """List those of column j, each once. Returns their number."""
    cdef Py_ssize_t use, first, count = _add(at.O.row, at.O.start[j], at.O.start[j + 1], mark, j + 1, row, 0)
    for use in range(at.V.start[j], at.V.start[j + 1]):
        first = search(at.D.row, at.D.start[at.V.row[use]], at.D.start[at.V.row[use] + 1], j + 1)
        count = _add(at.D.row, first, at.D.start[at.V.row[use] + 1], mark, j + 1, row, count)
    for use in range(at.U.start[j], at.U.start[j + 1]):
        if count == at.U.columns - j - 1:  # it is full
            break
        count = _add(at.B.row, at.use_place[use] + 1, at.B.start[at.U.row[use] + 1], mark, j + 1, row, count)
    return count


cdef inline Py_ssize_t _add(
    int* given, Py_ssize_t begin, Py_ssize_t end, int* mark, int stamp, int* row, Py_ssize_t count
) noexcept nogil:
    """A row is written even if it has the stamp, and then overwritten, as a branch could not be predicted."""
    cdef Py_ssize_t p
    cdef int i
    for p in range(begin, end):
        row[count] = i = given[p]
        count += mark[i] != stamp
        mark[i] = stamp
    return count


cdef inline void _sort(int* row, Py_ssize_t count, unsigned long long* bits, Py_ssize_t words) noexcept nogil:
    """The bits are clear before and after."""
    cdef unsigned long long* filled = bits + words
    cdef Py_ssize_t p, q, word, group = words
    cdef int i
    if count <= FEW_ROWS:
        for p in range(1, count):
            i, q = row[p], p
            while q and row[q - 1] > i:
                row[q], q = row[q - 1], q - 1
            row[q] = i
        return
    for p in range(count):
        bits[row[p] >> 6] |= 1ULL << (row[p] & 63)
        filled[row[p] >> 12] |= 1ULL << (row[p] >> 6 & 63)
        group = min(group, row[p] >> 12)
    p = 0
    while p < count:
        while filled[group]:
            word = 64 * group + lowest_bit(filled[group])
            while bits[word]:
                row[p], p = 64 * word + lowest_bit(bits[word]), p + 1
                bits[word] &= bits[word] - 1
            filled[group] &= filled[group] - 1
        group += 1


def transposed(indptr, indices, Py_ssize_t rows):
    """Its columns are sorted, so transposing twice sorts a pattern."""
    cdef Py_ssize_t j, p, n = len(indptr) - 1
    cdef int* start = ints(indptr, ANY)
    cdef int* row = ints(indices, start[n])
    starts, columns = new_ints(rows + 2), new_ints(start[n])
    cdef int* slot = ints(starts, ANY)
    cdef int* out = ints(columns, ANY)
    cdef void* gil = release_gil(start[n])
    for p in range(start[n]):
        slot[row[p] + 2] += 1
    for j in range(rows):
        slot[j + 2] += slot[j + 1]
    for j in range(n):
        for p in range(start[j], start[j + 1]):
            out[slot[row[p] + 1]] = j
            slot[row[p] + 1] += 1
    restore_gil(gil)
    return starts[: rows + 1], columns


def count_neighbours(matrix, nodes, is_eliminated, Py_ssize_t budget):
    """How many neighbours these nodes reach through eliminated ones: with repeats, and without.

    It stops after the node at which the first count passes the budget.
    """
    cdef Matrix K = view(matrix)
    cdef unsigned char* is_gone = flags(is_eliminated, K.columns)
    cdef int* node = ints(nodes, ANY)
    marks = new_ints(K.columns)
    cdef int* mark = ints(marks, ANY)
    cdef Py_ssize_t k, p, r, via, before, reached = 0, visits = 0, distinct = 0, count = len(nodes)
    cdef void* gil = release_gil(budget)
    for k in range(count):
        before = -1
        for p in range(K.start[node[k]], K.start[node[k] + 1]):
            via = K.row[p]
            if not is_gone[via]:
                continue
            if before < 0 or K.start[via + 1] - K.start[via] < LEAST_RUN or not are_alike(&K, before, via):
                before, reached = via, 0
                for r in range(K.start[via], K.start[via + 1]):
                    if not is_gone[K.row[r]]:
                        reached += 1
                        distinct += mark[K.row[r]] != k + 1
                        mark[K.row[r]] = k + 1
            visits += reached
        if visits > budget:
            break
    restore_gil(gil)
    return visits, distinct


cdef Matrix _pattern(pair) except *:
    indptr, indices = pair
    return Matrix(0, len(indptr) - 1, ints(indptr, ANY), ints(indices, ANY), NULL)
