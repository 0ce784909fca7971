"""The elimination tree of a Cholesky factor in a given order, the size of its columns, and its supernodes."""

cimport numpy as cnp
from libc.string cimport memcpy, memset

from sparseqp._base.arrays cimport ANY, doubles, ints, leading, new_doubles, new_ints, release_gil, restore_gil
from sparseqp._base.arrays cimport unset_ints
from sparseqp._base.team cimport Part, alone

cnp.import_array()

cdef enum:
    # A path is turned round if it is this many times longer than it is wide.
    SLENDER = 8
    # A supernode is cut into panels of about this share of its height, as the square's upper half is wasted,
    ASPECT = 8
    # but none narrower than this, which BLAS needs to get up to speed.
    LEAST_CUT = 64
    # Merging two panels may store this many zeros, which cost what one more panel does, and one more for so many
    # rows that no longer have to be scattered.
    FREE_ZEROS = 4
    ROWS_PER_ZERO = 2

cdef struct Analysis:
    Py_ssize_t size
    int* start  # one triangle of the pattern
    int* row
    int* order
    int* parent
    double* count
    int* neighbour_start
    int* neighbour
    int* scratch  # room for three numbers for each node


def elimination_tree(indptr, indices, order):
    """A postorder with the fill of this order; and in that, the parent of each column of L and its nonzeros."""
    cdef Py_ssize_t n = len(order)
    cdef Analysis a
    a.size, a.start = n, ints(indptr, n + 1)
    postorder, parents, counts, work = unset_ints(n), unset_ints(n), new_doubles(n), unset_ints(4 * n + 2 + a.start[n])
    a.row, a.order, a.parent = ints(indices, a.start[n]), ints(postorder, ANY), ints(parents, ANY)
    a.count, a.scratch = doubles(counts, ANY), ints(work, ANY)
    a.neighbour_start, a.neighbour = a.scratch + 3 * n, a.scratch + 4 * n + 2
    memcpy(a.order, ints(order, n), n * sizeof(int))
    alone(_analyse, &a, a.start[n])
    return postorder, parents, counts


def renumbered(order, parent, counts, postorder):
    """An order, its tree and its integer counts, with the nodes taken in this postorder."""
    cdef Py_ssize_t j, n = len(order)
    new_order, new_parent, new_counts, numbers = unset_ints(n), unset_ints(n), new_doubles(n), unset_ints(n + 1)
    cdef int* old = ints(postorder, n)
    cdef int* number = ints(numbers, ANY) + 1
    cdef (int*)[3] given = [ints(order, n), ints(parent, n), ints(counts, n)]
    cdef Analysis a
    a.order, a.parent, a.count = ints(new_order, ANY), ints(new_parent, ANY), doubles(new_counts, ANY)
    ints(numbers, ANY)[0] = -1  # the number of a root's parent
    for j in range(n):
        number[old[j]] = j
    for j in range(n):
        a.order[j], a.parent[j], a.count[j] = given[0][old[j]], number[given[1][old[j]]], given[2][old[j]]
    return new_order, new_parent, new_counts


cdef void _analyse(void* context, Part* part) noexcept nogil:
    cdef Analysis a = (<Analysis*>context)[0]
    _list_neighbours(a, True)
    _find_parents(a)
    _sort_tree(a)
    _list_neighbours(a, False)
    _count_columns(a)


cdef inline void _list_neighbours(Analysis a, bint earlier) noexcept nogil:
    """For each node of the reordered pattern, its neighbours that come earlier, or those that come later."""
    cdef Py_ssize_t j, p, own, other, owner
    cdef int* rank = a.scratch
    cdef int* slot = a.neighbour_start
    memset(slot, 0, (a.size + 2) * sizeof(int))
    for j in range(a.size):
        rank[a.order[j]] = j
    for j in range(a.size):
        own = rank[j]
        for p in range(a.start[j], a.start[j + 1]):
            other = rank[a.row[p]]
            slot[(max(own, other) if earlier else min(own, other)) + 2] += own != other
    for j in range(a.size):
        slot[j + 2] += slot[j + 1]
    for j in range(a.size):
        own = rank[j]
        for p in range(a.start[j], a.start[j + 1]):
            other = rank[a.row[p]]
            if own != other:
                owner = max(own, other) if earlier else min(own, other)
                a.neighbour[slot[owner + 1]] = own + other - owner
                slot[owner + 1] += 1


cdef void _find_parents(Analysis a) noexcept nogil:
    cdef Py_ssize_t j, p
    cdef int* root = a.scratch
    cdef int top
    for j in range(a.size):
        a.parent[j], root[j] = -1, j
        for p in range(a.neighbour_start[j], a.neighbour_start[j + 1]):
            top = _find(root, a.neighbour[p])
            if top != j:
                a.parent[top] = root[top] = j


cdef inline int _find(int* root, int node) noexcept nogil:
    while root[node] != node:
        root[node] = root[root[node]]
        node = root[node]
    return node


cdef void _sort_tree(Analysis a) noexcept nogil:
    """Renumber the nodes so that each subtree is a range. Siblings keep their order."""
    cdef Py_ssize_t j, n = a.size
    cdef int* size = a.scratch
    cdef int* number = size + n
    cdef int* end = number + n  # of the numbers that a node's children have yet to take
    cdef int* room
    cdef int unused = n
    memset(size, 0, n * sizeof(int))
    for j in range(n):
        size[j] += 1
        if a.parent[j] >= 0:
            size[a.parent[j]] += size[j]
    for j in range(n - 1, -1, -1):
        room = &unused if a.parent[j] < 0 else end + a.parent[j]
        number[j] = end[j] = room[0] - 1
        room[0] -= size[j]
    for j in range(n):
        size[number[j]], end[number[j]] = a.order[j], -1 if a.parent[j] < 0 else number[a.parent[j]]
    memcpy(a.order, size, n * sizeof(int))
    memcpy(a.parent, end, n * sizeof(int))


cdef void _count_columns(Analysis a) noexcept nogil:
    """Row i of L is a subtree of the elimination tree, so a column's count is the number of such subtrees that hold it.

    Each adds 1 at its leaves and takes 1 off where two consecutive leaves meet (Gilbert, Ng and Peyton), in time nearly
    linear in the pattern, however large L is.
    """
    cdef Py_ssize_t i, j, p
    cdef int* first = a.scratch  # the first descendant of each node
    cdef int* last_seen = first + a.size  # the latest column met in each row
    cdef int* root = last_seen + a.size  # disjoint sets of finished subtrees
    for j in range(a.size):
        first[j], last_seen[j], root[j] = j, -1, j
    for j in range(a.size):
        if first[j] == j:
            a.count[j] += 1
        for p in range(a.neighbour_start[j], a.neighbour_start[j + 1]):
            i = a.neighbour[p]
            if last_seen[i] < first[j]:  # no descendant of j is in row i, so j is a leaf of its subtree
                a.count[j] += 1
                if last_seen[i] >= 0:
                    a.count[_find(root, last_seen[i])] -= 1
            last_seen[i] = j
        if a.parent[j] >= 0:
            a.count[a.parent[j]] += a.count[j] - 1
            first[a.parent[j]] = min(first[a.parent[j]], first[j])
            root[j] = a.parent[j]


def from_both_ends(indptr, indices, order, parents, counts):
    """An order with no more fill in which two threads can share a long path, as that of a horizon; None if none is.

    The path starts at the lowest node that has half of all work below it. Each node on it has neighbours in the factor
    from the place where it is first joined to the tree, up to its own. Such intervals can be eliminated by their lower
    ends, downwards, as well as by their upper ends, upwards (Liu's rotation).
    """
    cdef Py_ssize_t j, p, a, b, middle = -1, length = 0, n = len(order)
    cdef int* parent = ints(parents, n)
    cdef double* count = doubles(counts, n)
    cdef double total = 0, above = 0
    for j in range(n):
        total += column_work(count[j])
    if total < LEAST_SHARED:
        return None
    loads = new_doubles(n)
    cdef double* load = doubles(loads, ANY)
    for j in range(n):
        load[j] += column_work(count[j])
        if 2 * load[j] >= total:
            middle = j
            break
        if parent[j] >= 0:
            load[parent[j]] += load[j]
    j = -1 if middle < 0 else parent[middle]
    while j >= 0:
        length, above, j = length + 1, above + column_work(count[j]), parent[j]
    if middle < 0 or length < SLENDER * count[middle] or 4 * above < total:
        return None

    turned, work = unset_ints(n), new_ints(3 * n + 2 * length + 2)
    cdef int* start = ints(indptr, n + 1)
    cdef int* row = ints(indices, start[n])
    cdef int* old = ints(order, n)
    cdef int* new = ints(turned, ANY)
    cdef int* rank = ints(work, ANY)
    cdef int* step = rank + n  # of a node on the path, counted from 1
    cdef int* joins = step + n  # the step at which a node's way up meets the path; 0 at the middle and below
    cdef int* lowest = joins + n  # of each step: the lowest that it is joined to
    cdef int* slot = lowest + length + 1
    cdef void* gil = release_gil(start[n])
    j = parent[middle]
    for a in range(1, length + 1):
        step[j], lowest[a], j = a, a - 1, parent[j]
    for j in range(n - 1, -1, -1):
        rank[old[j]], joins[j] = j, step[j] if step[j] or j == middle or parent[j] < 0 else joins[parent[j]]
    for j in range(n):
        for p in range(start[j], start[j + 1]):
            a, b = step[max(rank[j], rank[row[p]])], joins[min(rank[j], rank[row[p]])]
            lowest[a] = min(lowest[a], b)
    for a in range(1, length + 1):
        slot[length - lowest[a]] += 1
    slot[0] = n - length
    for a in range(length):
        slot[a + 1] += slot[a]
    p = 0
    for j in range(n):
        if not step[j]:
            new[p], p = old[j], p + 1
    for j in range(n - 1, -1, -1):
        if step[j]:
            a = length - 1 - lowest[step[j]]
            new[slot[a]] = old[j]
            slot[a] += 1
    restore_gil(gil)
    return turned


def partition(parents, column_counts):
    """The first column of each panel, and one more: supernodes, cut if wide and merged with their children if small."""
    cdef Py_ssize_t n = len(parents), count = 0, j = 0, end, pieces, piece, width, child
    cdef int* parent = ints(parents, n)
    cdef double* height = doubles(column_counts, n)
    firsts = new_ints(n + 1)
    cdef int* first = ints(firsts, ANY)
    cdef double below, zeros
    while j < n:
        end = j + 1
        while end < n and parent[end - 1] == end and height[end - 1] == height[end] + 1:
            end += 1
        width = min(max(<Py_ssize_t>height[j] // ASPECT, LEAST_CUT), WIDEST_PANEL)
        pieces = (end - j + width - 1) // width
        for piece in range(pieces):
            count += 1
            first[count] = j + (end - j) * (piece + 1) // pieces
            while piece == 0 and count > 1:
                child = first[count - 1] - 1  # the last column of the panel before
                if not child < parent[child] < first[count] or first[count] - first[count - 2] > width:
                    break
                below = first[count] - first[count - 1] + height[first[count] - 1] - 1
                zeros = (first[count - 1] - first[count - 2]) * (below - (height[child] - 1))
                if zeros > FREE_ZEROS + height[child] / ROWS_PER_ZERO:
                    break
                first[count - 1] = first[count]
                count -= 1
        j = end
    return leading(firsts, count + 1)


def tally_panels(parents, column_counts, firsts):
    """The panels' entries, their rows below, and the entries of their updates that are scattered and multiplied."""
    cdef int* first = ints(firsts, ANY)
    cdef Py_ssize_t j, last, width, count = len(firsts) - 1
    cdef int* parent = ints(parents, first[count])
    cdef double* height = doubles(column_counts, first[count])
    cdef double below, area, stored = 0, rows = 0, scattered = 0, multiplied = 0
    for j in range(count):
        last, width = first[j + 1] - 1, first[j + 1] - first[j]
        below = height[last] - 1
        stored, rows, area = stored + width * (width + below), rows + below, below * (below + 1) / 2
        if width > NARROW:
            multiplied += area
        elif area < LEAST_BATCHED or PADDED_SHARE * below * below < height[parent[last]] ** 2:
            scattered += area * (1 + width / 4.0)
        else:
            multiplied += area / 8
    return stored, rows, scattered, multiplied
