"""Cuts the tree of panels into clusters, and a panel's updates into rounds. Threads play no part in it."""

cimport numpy as cnp

import numpy as np

from sparseqp._base.arrays cimport ANY, doubles, ints, leading, longs, new_doubles, new_ints, unset_ints
from sparseqp._linsolve.supernodal.panels cimport Layout, Panel, Update, layout_of, panel_at, update_seconds

cnp.import_array()


def find_clusters(parents, work, double grain):
    """The stage and the cluster of each panel. A cluster has at most `grain` work, or else is one panel.

    The first stage holds the subtrees of at most that work, the next those of what is left of the tree, and so on.
    Small subtrees of one stage share a cluster.
    """
    cdef Py_ssize_t j, up, count = len(parents)
    loads, stages, clusters = new_doubles(count), new_ints(count), new_ints(count)
    cdef int* parent = ints(parents, count)
    cdef double* own = doubles(work, count)
    cdef double* load = doubles(loads, ANY)  # of the panel and its descendants in the same stage
    cdef int* stage = ints(stages, ANY)
    cdef int* cluster = ints(clusters, ANY)
    cdef int depth = 0, found = 0
    for j in range(count):
        if load[j] and load[j] + own[j] > grain:
            stage[j], load[j] = stage[j] + 1, 0
        load[j], up, depth = load[j] + own[j], parent[j], max(depth, stage[j] + 1)
        if up >= 0 and stage[j] >= stage[up]:
            stage[up], load[up] = stage[j], load[j] + (load[up] if stage[j] == stage[up] else 0)
    lasts, fills = new_ints(depth), np.full(depth, np.inf)
    cdef int* last = ints(lasts, ANY)  # cluster of each stage,
    cdef double* fill = doubles(fills, ANY)  # and its work
    for j in range(count - 1, -1, -1):
        if parent[j] >= 0 and stage[parent[j]] == stage[j]:
            cluster[j] = cluster[parent[j]]
            continue
        if 2 * (fill[stage[j]] + load[j]) > grain:
            last[stage[j]], fill[stage[j]], found = found, 0, found + 1
        fill[stage[j]] += load[j]
        cluster[j] = last[stage[j]]
    return stages, clusters


def list_members(clusters, least=0):
    """From the cluster of each item: where the items of each cluster begin, and the items."""
    cdef Py_ssize_t j, count = len(clusters)
    cdef int* cluster = ints(clusters, count)
    starts = np.append([0, 0], np.bincount(clusters, minlength=least).cumsum()).astype(np.int32)
    members = unset_ints(count)
    cdef int* slot = ints(starts, ANY) + 1
    cdef int* member = ints(members, ANY)
    for j in range(count):
        member[slot[cluster[j]]] = j
        slot[cluster[j]] += 1
    return starts[: len(starts) - 1], members


def find_rounds(panels, update_start, updates, stages, clusters, tiled, slices, double grain):
    """Cut the updates of each tiled panel into rounds, which its slices take in turn.

    The last round is as short as can be, as it must wait for the panel's children. Each before it may be as long as
    all that follow, up to about `grain` in each slice. Returns rows of (index in `tiled`, begin, end), the last round
    of a panel first; their seconds; and rows of (cluster, round that waits for it).
    """
    cdef Layout layout = layout_of(panels)
    cdef long long* start = longs(update_start, layout.count + 1)
    cdef Update* every = <Update*>ints(updates, 4 * start[layout.count])
    cdef int* stage = ints(stages, layout.count)
    cdef int* cluster = ints(clusters, layout.count)
    cdef int* target = ints(tiled, ANY)
    cdef int* cuts = ints(slices, len(tiled))
    marks, waits = new_ints(layout.count), unset_ints(2 * np.diff(update_start)[tiled].sum())
    cdef int* mark = ints(marks, ANY)
    cdef int* wait = ints(waits, ANY)
    cdef Py_ssize_t k, u, end, found = 0
    cdef Update* update
    cdef Panel source
    cdef double work, later, most
    cdef list rounds = [], seconds = []
    for k in range(len(tiled)):
        update, end = every + start[target[k]], start[target[k] + 1] - start[target[k]]
        work, later, most = 0, 0, grain * cuts[k]
        for u in range(end - 1, -1, -1):
            source = panel_at(&layout, NULL, update[u].source)
            work += update_seconds(&source, update + u)
            if mark[cluster[update[u].source]] != len(rounds) + 1:
                mark[cluster[update[u].source]] = len(rounds) + 1
                wait[found], wait[found + 1], found = cluster[update[u].source], len(rounds), found + 2
            if u and (work >= most or (work >= later and stage[update[u].source] != stage[update[u - 1].source])):
                rounds.append((k, u, end))
                seconds.append(work)
                end, work, later = u, 0, later + work
        rounds.append((k, 0, end))
        seconds.append(work)
    return np.array(rounds, np.int32).reshape(-1, 3), np.array(seconds), leading(waits, found).reshape(-1, 2)


def give_private_rows(panels, member_start, members):
    """Clusters may share rows of later ones, so each gets slots of its own for those, past the last row.

    Returns the panels' rows with slots in their place, the row of each slot, and where each cluster's slots begin.
    """
    cdef Layout layout = layout_of(panels)
    cdef Py_ssize_t cluster, k, j, p, i, used = 0, n = layout.first[layout.count], count = len(member_start) - 1
    cdef int* start = ints(member_start, ANY)
    cdef int* member = ints(members, layout.count)
    places, shared, slot_starts = unset_ints(len(panels.rows)), unset_ints(len(panels.rows)), new_ints(count + 1)
    holders, slots = np.full(n, -1, np.int32), unset_ints(n)
    cdef int* place = ints(places, ANY)
    cdef int* row_of = ints(shared, ANY)
    cdef int* holder = ints(holders, ANY)
    cdef int* slot = ints(slots, ANY)
    cdef int* slot_start = ints(slot_starts, ANY)
    for cluster in range(count):
        for k in range(start[cluster], start[cluster + 1]):
            for i in range(layout.first[member[k]], layout.first[member[k] + 1]):
                holder[i], slot[i] = cluster, i
        for k in range(start[cluster], start[cluster + 1]):
            j = member[k]
            for p in range(layout.row_start[j], layout.row_start[j + 1]):
                i = layout.row[p]
                if holder[i] != cluster:
                    holder[i], slot[i], row_of[used] = cluster, n + used, i
                    used += 1
                place[p] = slot[i]
        slot_start[cluster + 1] = used
    return places, leading(shared, used), slot_starts
