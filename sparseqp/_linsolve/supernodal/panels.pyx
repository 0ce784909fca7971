"""The symbolic phase of the blocked factorization: the rows of its panels, who updates whom, and in what order."""

cimport numpy as cnp
from libc.string cimport memcmp

import numpy as np

from sparseqp._base.arrays cimport ANY, doubles, ints, leading, longs, new_doubles, new_ints, new_longs
from sparseqp._linsolve.etree cimport LEAST_BATCHED, NARROW, PADDED_SHARE

cnp.import_array()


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
    """For each target, its updates as rows of (source, begin, end, kind), with those of one batch together.

    Returns where each target's begin, the updates, and for each target their multiply-adds and scattered entries.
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
    products, scattered = new_doubles(layout.count), new_doubles(layout.count)
    cdef Update* update = <Update*>ints(updates, ANY)
    cdef long long* key = longs(keys, ANY)
    cdef double* product = doubles(products, ANY)
    cdef double* scatter = doubles(scattered, ANY)
    cdef Panel source, target
    cdef unsigned long long digest
    cdef int begin, end, t
    cdef double area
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
                    key[slot[t + 1]] = (
                        PADDED if PADDED_SHARE * area >= <double>target.width * target.height else digest | 1
                    )
                product[t] += area * source.width
                scatter[t] += area if key[slot[t + 1]] != PADDED else source.below - begin
                slot[t + 1] += 1
                end = begin
    _form_batches(&layout, slot, updates, keys)
    return starts[: layout.count + 1], updates, products, scattered


cdef _form_batches(Layout* layout, long long* start, updates, keys):
    cdef Update* update = <Update*>ints(updates, ANY)
    cdef long long* key = longs(keys, ANY)
    cdef Py_ssize_t j, u, batched
    cdef Panel this, last
    for j in range(layout.count):
        batched = 0
        for u in range(start[j], start[j + 1]):
            batched += key[u] != 0
        if batched < NARROW:  # too few to make a wide panel of
            continue
        span = slice(start[j], start[j + 1])
        order = keys[span].argsort(kind="stable")
        keys[span], updates[span] = keys[span][order], updates[span][order]
        for u in range(start[j], start[j + 1]):
            if key[u] == PADDED:
                update[u].kind = PADDED
            elif key[u] and u > start[j] and key[u] == key[u - 1]:
                this, last = panel_at(layout, NULL, update[u].source), panel_at(layout, NULL, update[u - 1].source)
                batched = this.below - update[u].begin
                if batched == last.below - update[u - 1].begin:
                    if not memcmp(this.row + update[u].begin, last.row + update[u - 1].begin, batched * sizeof(int)):
                        update[u].kind = ALIKE


def schedule(parents, work, double grain):
    """Stages of independent tasks, each of about `grain` work, as (stage_start, task_start, panels).

    The first stage holds the subtrees of at most that work, the next those of what is left of the tree, and so on.
    """
    cdef Py_ssize_t j, up, count = len(parents)
    loads, stages, tasks = new_doubles(count), new_ints(count), new_ints(count)
    cdef int* parent = ints(parents, count)
    cdef double* own = doubles(work, count)
    cdef double* load = doubles(loads, ANY)  # of the panel and its descendants in the same stage
    cdef int* stage = ints(stages, ANY)
    cdef int* task = ints(tasks, ANY)
    cdef int depth = 0
    for j in range(count):
        if load[j] and load[j] + own[j] > grain:
            stage[j], load[j] = stage[j] + 1, 0
        load[j], up, depth = load[j] + own[j], parent[j], max(depth, stage[j] + 1)
        if up >= 0 and stage[j] >= stage[up]:
            stage[up], load[up] = stage[j], load[j] + (load[up] if stage[j] == stage[up] else 0)
    stage_starts, fills = new_ints(depth + 1), new_doubles(depth)
    cdef int* stage_start = ints(stage_starts, ANY)
    cdef double* fill = doubles(fills, ANY)  # of the last task of each stage
    for j in range(count - 1, -1, -1):
        if parent[j] >= 0 and stage[parent[j]] == stage[j]:
            task[j] = task[parent[j]]
            continue
        if not stage_start[stage[j] + 1] or 2 * (fill[stage[j]] + load[j]) > grain:
            stage_start[stage[j] + 1] += 1
            fill[stage[j]] = 0
        fill[stage[j]] += load[j]
        task[j] = stage_start[stage[j] + 1] - 1
    np.cumsum(stage_starts, out=stage_starts)
    tasks += stage_starts[stages]
    task_starts = np.append(0, np.bincount(tasks).cumsum()).astype(np.int32)
    return stage_starts, task_starts, tasks.argsort(kind="stable").astype(np.int32)


def give_private_rows(panels, order):
    """Tasks of one stage may share rows of later stages, so each gets slots of its own for those, past the last row.

    Returns the panels' rows with slots in their place, the row of each slot, and where each stage's slots begin.
    """
    cdef Layout layout = layout_of(panels)
    cdef Stages stages = stages_of(order)
    cdef Py_ssize_t stage, task, k, j, p, i, used = 0, n = layout.first[layout.count]
    places, shared, starts = panels.rows.copy(), new_ints(len(panels.rows)), new_ints(stages.count + 1)
    holders, slots = np.full(n, -1, np.int32), new_ints(n)
    cdef int* place = ints(places, ANY)
    cdef int* row_of = ints(shared, ANY)
    cdef int* holder = ints(holders, ANY)
    cdef int* slot = ints(slots, ANY)
    for stage in range(stages.count):
        for task in range(stages.stage_start[stage] + 1, stages.stage_start[stage + 1]):  # the first keeps the rows
            for k in range(stages.task_start[task], stages.task_start[task + 1]):
                for i in range(layout.first[stages.panel[k]], layout.first[stages.panel[k] + 1]):
                    holder[i], slot[i] = task, i
            for k in range(stages.task_start[task], stages.task_start[task + 1]):
                j = stages.panel[k]
                for p in range(layout.row_start[j], layout.row_start[j + 1]):
                    i = layout.row[p]
                    if holder[i] != task:
                        holder[i], slot[i], row_of[used] = task, n + used, i
                        used += 1
                    place[p] = slot[i]
        starts[stage + 1] = used
    return places, leading(shared, used), starts
