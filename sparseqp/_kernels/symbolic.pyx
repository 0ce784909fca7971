"""The size of a Cholesky factor from its pattern alone, which scikit-sparse does not report."""

cimport numpy as cnp

from .arrays cimport ints, new_doubles, new_ints, doubles

cnp.import_array()


def column_counts(indptr, indices, order):
    """The parent of each column of L in the elimination tree, and its nonzeros.

    The pattern is one triangle; `order` must be a postorder, as CHOLMOD's are. Row i of L is a subtree of
    the elimination tree, so a column's count is the number of such subtrees that hold it. Each adds 1 at
    its leaves and takes 1 off where two consecutive leaves meet (Gilbert, Ng and Peyton), in time
    nearly linear in the pattern, however large L is.
    """
    cdef Py_ssize_t i, j, p, n = len(order)
    earlier_start, earlier_nodes = _neighbours(indptr, indices, order, True)
    tree = _elimination_tree(earlier_start, earlier_nodes)
    del earlier_start, earlier_nodes
    later_start, later_nodes = _neighbours(indptr, indices, order, False)
    counts, work = new_doubles(n), new_ints(3 * n)
    cdef int* parent = ints(tree, n)
    cdef int* start = ints(later_start, 0)
    cdef int* later = ints(later_nodes, 0)
    cdef double* count = doubles(counts, 0)
    cdef int* first = ints(work, 0)  # the first descendant of each node
    cdef int* last_seen = first + n  # the latest column met in each row
    cdef int* root = first + 2 * n  # disjoint sets of finished subtrees
    for j in range(n):
        first[j], last_seen[j], root[j] = j, -1, j
    for j in range(n):
        if first[j] == j:
            count[j] += 1
        for p in range(start[j], start[j + 1]):
            i = later[p]
            if last_seen[i] < first[j]:  # no descendant of j is in row i, so j is a leaf of its subtree
                count[j] += 1
                if last_seen[i] >= 0:
                    count[_find(root, last_seen[i])] -= 1
            last_seen[i] = j
        if parent[j] >= 0:
            count[parent[j]] += count[j] - 1
            first[parent[j]] = min(first[parent[j]], first[j])
            root[j] = parent[j]
    return tree, counts


cdef inline int _find(int* root, int node) noexcept:
    while root[node] != node:
        root[node] = root[root[node]]
        node = root[node]
    return node


cdef _neighbours(indptr, indices, order, bint earlier):
    """For each node of the reordered pattern, its neighbours that come earlier, or those that come later."""
    cdef Py_ssize_t j, p, sweep, n = len(order)
    cdef int* start = ints(indptr, n + 1)
    cdef int* row = ints(indices, start[n])
    cdef int* old = ints(order, n)
    ranks, starts, nodes = new_ints(n), new_ints(n + 2), new_ints(start[n])
    cdef int* rank = ints(ranks, 0)
    cdef int* slot = ints(starts, 0)
    cdef int* out = ints(nodes, 0)
    cdef int a, b, owner
    for j in range(n):
        rank[old[j]] = j
    for sweep in range(2):  # count, then place
        for j in range(n):
            for p in range(start[j], start[j + 1]):
                a, b = rank[j], rank[row[p]]
                owner = max(a, b) if earlier else min(a, b)
                if a == b:
                    continue
                if sweep:
                    out[slot[owner + 1]] = a - owner + b
                slot[owner + 2 - sweep] += 1
        if not sweep:
            for j in range(n):
                slot[j + 2] += slot[j + 1]
    return starts[: n + 1], nodes


cdef _elimination_tree(starts, nodes):
    cdef Py_ssize_t j, p, n = len(starts) - 1
    cdef int* start = ints(starts, 0)
    cdef int* earlier = ints(nodes, 0)
    tree, roots = new_ints(n), new_ints(n)
    cdef int* parent = ints(tree, 0)
    cdef int* root = ints(roots, 0)
    cdef int top
    for j in range(n):
        parent[j], root[j] = -1, j
        for p in range(start[j], start[j + 1]):
            top = _find(root, earlier[p])
            if top != j:
                parent[top] = root[top] = j
    return tree
