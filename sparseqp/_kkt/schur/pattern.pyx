"""The pattern of a Schur complement, and the maps through which its values are found."""

cimport numpy as cnp

from sparseqp._base.arrays cimport ANY, Matrix, ints, leading, new_doubles, new_ints, release_gil, restore_gil
from sparseqp._base.arrays cimport unset_ints, view
from sparseqp._base.team cimport Part, loop_in_parts, parts_for

from sparseqp._kkt.schur.blocks import find_blocks
from sparseqp._kkt.schur.cliques import join_cliques, transposed
from sparseqp._types import Csc

cnp.import_array()

cdef enum:
    # Up to so many rows, sorting by insertion costs less than the cache misses of a transpose.
    SHORT_COLUMN = 32

cdef struct Counting:
    Matrix K
    int* role
    int* count
    int* row
    int* source


cdef class SchurPattern:
    """Of S = K_kk − B D⁻¹ Bᵀ, where B = K[kept, eliminated] and D is diagonal.

    Each `folded` node has one neighbour, and goes into that one's pivot first. The `eliminated` nodes are of one
    kind, and not neighbours of each other. The `kept` nodes, in their given order, are the rows and columns of S.
    `lower` is its lower triangle, with the diagonal first in each column, and values that `Schur` writes.
    """

    def __init__(self, matrix, kept, eliminated, folded):
        cdef Matrix K = view(matrix)
        self.kept, self.eliminated, self.folded = kept, eliminated, folded
        self.kept_node, self.eliminated_node = ints(kept, ANY), ints(eliminated, ANY)
        self.size, self.k, self.e, self.f = K.columns, len(kept), len(eliminated), len(folded)
        roles = self._roles()
        blocks_of = self._set_blocks_aside(matrix, roles)
        self._map_folds(matrix)
        self._map_links(K, ints(roles, ANY))
        self._map_own(K, ints(roles, ANY))
        self._tally_work(K, ints(roles, ANY), blocks_of)
        own, uses = (self.own_start, self.own_row), (self.use_start, self.use_column)
        B = (leading(self.B_start, self.e + 1), self.B_row)
        indptr, indices = join_cliques(own, B, uses, self.use_place, self.block_rows, blocks_of)
        self.lower = Csc(self.k, indptr, indices, new_doubles(len(indices)))
        if not len(self.B_row) and len(indices) == self.k + len(self.own_row):
            self.own_row = new_ints(0)  # S has just these rows, and assembly reads them there

    cdef _roles(self):
        """1 + its place for a kept node, and −1 − its place for an eliminated one."""
        roles = new_ints(self.size)
        cdef int* role = ints(roles, ANY)
        cdef Py_ssize_t a
        for a in range(self.k):
            role[self.kept_node[a]] = a + 1
        for a in range(self.e):
            role[self.eliminated_node[a]] = -1 - a
        return roles

    cdef _set_blocks_aside(self, matrix, roles):
        """Their members lose their roles. Returns the blocks that each row of S is in."""
        if self.e:
            member_start, members, row_start, rows = find_blocks(matrix, self.eliminated, roles > 0)
            self.has_blocks = len(members) > 0
        if not self.has_blocks:
            self.block_rows = (new_ints(1), new_ints(0))
            return new_ints(self.k + 1), new_ints(0)
        blocks_of = transposed(row_start, roles[rows] - 1, self.k)
        self.block_members, self.block_rows = (member_start, members), transposed(*blocks_of, len(row_start) - 1)
        roles[self.eliminated[members]] = 0
        return blocks_of

    cdef _tally_work(self, Matrix K, int* role, blocks_of):
        """A node in a block counts with its whole column of K."""
        self.row_work, self.column_work = self.use_start, self.B_start
        if not self.has_blocks:
            return
        self.row_work, self.column_work = new_ints(self.k + 1), new_ints(self.e + 1)
        cdef int* in_blocks = ints(blocks_of[0], self.k + 1)
        cdef int* work = ints(self.row_work, ANY)
        cdef int* start = ints(self.use_start, ANY)
        cdef Py_ssize_t a, node
        for a in range(self.k):
            node = self.kept_node[a]
            if in_blocks[a] < in_blocks[a + 1]:
                work[a + 1] = work[a] + K.start[node + 1] - K.start[node]
            else:
                work[a + 1] = work[a] + start[a + 1] - start[a]
        work, start = ints(self.column_work, ANY), ints(self.B_start, ANY)
        for a in range(self.e):
            node = self.eliminated_node[a]
            work[a + 1] = work[a] + (start[a + 1] - start[a] if role[node] else K.start[node + 1] - K.start[node])

    cdef _map_folds(self, matrix):
        """They are sorted by their hosts."""
        hosts = matrix.indices[matrix.indptr[self.folded + 1] - 1]
        order = hosts.argsort(kind="stable")
        self.folded, self.host = self.folded[order], hosts[order]

    cdef _map_links(self, Matrix K, int* role):
        """Visiting the kept nodes in order leaves the columns of B sorted."""
        cdef Py_ssize_t a, j, p, used = 0
        cdef int* kept = self.kept_node
        cdef int* eliminated = self.eliminated_node
        self.B_start, self.use_start = new_ints(self.e + 2), new_ints(self.k + 1)
        cdef int* slot = ints(self.B_start, ANY)
        cdef int* use_start = ints(self.use_start, ANY)
        for a in range(self.e):
            slot[a + 2] = slot[a + 1]
            for p in range(K.start[eliminated[a]], K.start[eliminated[a] + 1] if role[eliminated[a]] else 0):
                slot[a + 2] += role[K.row[p]] > 0
        self.B_row, self.use_column, self.use_place = [unset_ints(slot[self.e + 1]) for a in range(3)]
        cdef int* row = ints(self.B_row, ANY)
        cdef int* use_column = ints(self.use_column, ANY)
        cdef int* use_place = ints(self.use_place, ANY)
        cdef void* gil = release_gil(K.start[K.columns])
        for j in range(self.k if slot[self.e + 1] else 0):
            for p in range(K.start[kept[j]], K.start[kept[j] + 1]):
                a = role[K.row[p]]
                if a < 0:
                    row[slot[-a]], use_column[used], use_place[used] = j, -1 - a, slot[-a]
                    used += 1
                    slot[-a] += 1
            use_start[j + 1] = used
        restore_gil(gil)

    cdef _map_own(self, Matrix K, int* role):
        """Threads sort the columns if they are short or in order. Else K is read by rows, which sorts them."""
        cdef Py_ssize_t a, j, p, longest = 0, k = self.k
        cdef int* kept = self.kept_node
        cdef bint is_ascending = True
        self.own_start = new_ints(k + 2)
        cdef int* slot = ints(self.own_start, ANY)
        cdef Counting at = Counting(K, role, slot + 2, NULL, NULL)
        cdef int parts = parts_for(self.size + K.start[self.size])
        loop_in_parts(_count_later, &at, self.size, parts, K.start)
        for j in range(k):
            is_ascending &= j == 0 or kept[j - 1] < kept[j]
            longest = max(longest, slot[j + 2])
            slot[j + 2] += slot[j + 1]
        self.own_row, self.own_source = unset_ints(slot[k + 1]), unset_ints(slot[k + 1])
        at.row, at.source, at.count = ints(self.own_row, ANY), ints(self.own_source, ANY), slot + 1
        if is_ascending or longest <= SHORT_COLUMN:
            loop_in_parts(_list_later, &at, self.size, parts, K.start)
            return
        cdef void* gil = release_gil(K.start[K.columns])
        for j in range(k):
            for p in range(K.start[kept[j]], K.start[kept[j] + 1]):
                a = role[K.row[p]]
                if 0 < a <= j:
                    at.row[slot[a]], at.source[slot[a]] = j, p
                    slot[a] += 1
        restore_gil(gil)


cdef void _count_later(void* context, Part* part) noexcept nogil:
    """For each kept node, its neighbours that are kept after it."""
    cdef Counting at = (<Counting*>context)[0]
    cdef Py_ssize_t node, p, count
    for node in range(part.begin, part.end):
        if at.role[node] > 0:
            count = 0
            for p in range(at.K.start[node], at.K.start[node + 1]):
                count += at.role[at.K.row[p]] > at.role[node]
            at.count[at.role[node] - 1] = count


cdef void _list_later(void* context, Part* part) noexcept nogil:
    """Those neighbours, sorted by insertion. Each `count` goes from the start of its column to the end."""
    cdef Counting at = (<Counting*>context)[0]
    cdef Py_ssize_t node, p, place, begin, end
    cdef int own, other
    for node in range(part.begin, part.end):
        own = at.role[node]
        if own <= 0:
            continue
        begin = end = at.count[own - 1]
        for p in range(at.K.start[node], at.K.start[node + 1]):
            other = at.role[at.K.row[p]]
            if other > own:
                place, end = end, end + 1
                while place > begin and at.row[place - 1] >= other:
                    at.row[place], at.source[place] = at.row[place - 1], at.source[place - 1]
                    place -= 1
                at.row[place], at.source[place] = other - 1, p
        at.count[own - 1] = end
