"""The symbolic phase of the blocked factorization: the rows of its panels, and who updates whom."""

cimport numpy as cnp
from libc.string cimport memcmp, memset

import numpy as np

from sparseqp._base.arrays cimport ANY, doubles, flags, ints, longs, new_doubles, new_ints, new_longs
from sparseqp._linsolve.etree cimport LEAST_BATCHED, NARROW, PADDED_SHARE

cnp.import_array()

TALLEST_SLICE = TALLEST


def find_rows(indptr, indices, firsts, owners, parents, row_starts):
    """The rows below each panel. Row i is in every panel on the paths from its entries up to its own."""
    cdef Py_ssize_t i, j, p, sweep, n = len(indptr) - 1, count = len(firsts) - 1
    cdef int* start = ints(indptr, ANY)
    cdef int* entry = ints(indices, start[n])
    cdef int* first = ints(firsts, ANY)
    cdef int* owner = ints(owners, n)
    cdef int* parent = ints(parents, count)
    slots, holders, cursors = new_ints(n + 2), new_ints(start[n]), row_starts.copy()
    cdef int* slot = ints(slots, ANY)
    cdef int* holder = ints(holders, ANY)  # by rows, the panels that have an entry of the matrix there
    cdef long long* cursor = longs(cursors, count + 1)
    rows, marks = new_ints(cursor[count]), new_ints(n)
    cdef int* row = ints(rows, ANY)
    cdef int* mark = ints(marks, ANY)
    with nogil:
        for sweep in range(2):  # count, then place
            for j in range(count):
                for p in range(start[first[j]], start[first[j + 1]]):
                    i = entry[p]
                    if i >= first[j + 1] and mark[i] != (j + 1 if sweep else -1 - j):
                        mark[i] = j + 1 if sweep else -1 - j
                        if sweep:
                            holder[slot[i + 1]] = j
                        slot[i + 2 - sweep] += 1
            for i in range(0 if sweep else n):
                slot[i + 2] += slot[i + 1]
        for j in range(count):
            mark[j] = -1
        for i in range(n):
            mark[owner[i]] = i
            for p in range(slot[i], slot[i + 1]):
                j = holder[p]
                while mark[j] != i:
                    row[cursor[j]], mark[j] = i, i
                    cursor[j] += 1
                    j = parent[j]
    return rows


def list_updates(panels, owners):
    """For each target, its updates as rows of (source, begin, end, kind).

    Returns where each target's begin, the updates, a key that those of one batch share, and each target's seconds.
    """
    cdef Layout layout = layout_of(panels)
    cdef int* owner = ints(owners, layout.first[layout.count])
    starts = new_longs(layout.count + 2)
    cdef long long* slot = longs(starts, ANY)
    cdef Py_ssize_t j, p
    for j in range(layout.count):
        for p in range(layout.row_start[j], layout.row_start[j + 1]):
            slot[owner[layout.row[p]] + 2] += (
                p == layout.row_start[j] or owner[layout.row[p]] != owner[layout.row[p - 1]]
            )
    np.cumsum(starts, out=starts)
    updates, keys = new_ints(4 * slot[layout.count + 1]).reshape(-1, 4), new_longs(slot[layout.count + 1])
    seconds = new_doubles(layout.count)
    cdef Update* update = <Update*>ints(updates, ANY)
    cdef long long* key = longs(keys, ANY)
    cdef double* work = doubles(seconds, ANY)
    cdef Panel source, target
    cdef unsigned long long digest
    cdef int begin, end, t
    cdef double area, padded, scattered  # the last two are costs, in multiply-adds
    with nogil:
        for j in range(layout.count):
            source, digest = panel_at(&layout, NULL, j), 0
            end = source.below
            for begin in range(source.below - 1, -1, -1):
                digest = (digest ^ (digest >> 29) ^ source.row[begin]) * 0x9E3779B97F4A7C15ULL
                t = owner[source.row[begin]]
                if begin and owner[source.row[begin - 1]] == t:
                    continue
                target, area = panel_at(&layout, NULL, t), <double>(end - begin) * (source.below - begin)
                update[slot[t + 1]] = Update(j, begin, end, ALONE)
                if source.width <= NARROW and area >= LEAST_BATCHED:
                    padded = <double>target.width * target.height * source.width
                    scattered = area * (source.width + PADDED_SHARE - 1)
                    key[slot[t + 1]] = PADDED if padded <= scattered else digest | 1
                work[t] += update_seconds(&source, &update[slot[t + 1]])
                slot[t + 1] += 1
                end = begin
    return starts[: layout.count + 1], updates, keys, seconds


def sort_updates(panels, update_start, updates, keys, stages, are_tiled):
    """Put those of one batch together. A tiled target takes them by the stages of their sources, the early ones first."""
    cdef Layout whole = layout_of(panels)
    cdef Layout* layout = &whole
    cdef long long* start = longs(update_start, layout.count + 1)
    cdef Update* update = <Update*>ints(updates, 4 * start[layout.count])
    cdef long long* key = longs(keys, start[layout.count])
    cdef unsigned char* is_tiled = flags(are_tiled, layout.count)
    cdef Py_ssize_t j, u, batched
    cdef Panel this, last
    for j in range(layout.count):
        batched = 0
        for u in range(start[j], start[j + 1]):
            batched += key[u] != 0
        if batched < NARROW:  # too few to make a wide panel of
            if not is_tiled[j]:
                continue
            memset(key + start[j], 0, (start[j + 1] - start[j]) * sizeof(long long))
        span = slice(start[j], start[j + 1])
        order = np.lexsort((keys[span], stages[updates[span, 0]]) if is_tiled[j] else (keys[span],))
        keys[span], updates[span] = keys[span].take(order), updates[span].take(order, axis=0)
        for u in range(start[j], start[j + 1]):
            if key[u] == PADDED:
                update[u].kind = PADDED
            elif key[u] and u > start[j] and key[u] == key[u - 1]:
                this, last = panel_at(layout, NULL, update[u].source), panel_at(layout, NULL, update[u - 1].source)
                batched = this.below - update[u].begin
                if batched == last.below - update[u - 1].begin:
                    if not memcmp(this.row + update[u].begin, last.row + update[u - 1].begin, batched * sizeof(int)):
                        update[u].kind = ALIKE
