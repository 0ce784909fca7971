"""The factorization and the solves as graphs of tasks: small panels in clusters, large ones in slices of rows.

They are cut by the pattern alone, and tasks that touch the same numbers wait for each other in a fixed order. So the
bits do not depend on the threads.
"""

from __future__ import annotations

from enum import IntEnum
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseqp._base.graph import TaskGraph
from sparseqp._linsolve.supernodal.cuts import find_clusters, find_rounds, give_private_rows, list_members
from sparseqp._linsolve.supernodal.panels import TALLEST_SLICE, list_updates, sort_updates
from sparseqp._types import Indices, Panels, Vector, indices_of

# Work of T seconds is cut into tasks of √(T · cut), where a cut costs so much in hand-overs and cold caches. That
# balances the cost of the cuts against the wait for the last task, and the number of tasks grows with the problem.
FACTOR_CUT, SOLVE_CUT = 1e-6, 5e-8
# Less work than this is not shared.
LEAST_SHARED = 3e-4
# A task must outlast the move of its numbers between caches, and end soon enough for a run to stop.
SHORTEST_TASK, LONGEST_TASK = 3e-5, 0.05
# All the rounds of a slice last about so many tasks.
TASKS_IN_SLICE = 2
# Each slice must look at every update, which is worth it for so many seconds of work in each.
LEAST_SLICED_UPDATE = 1e-7
# A slice of a solve has about so many entries.
SOLVED_SLICE = 16384


class Step(IntEnum):
    """What a task does."""

    WAIT = 0  # nothing: it stands for all that it waits for
    FACTOR = 1
    ASSEMBLE = 2
    ELIMINATE = 3
    FORWARD = 4
    FORWARD_SLICE = 5
    BACKWARD_SLICE = 6
    BACKWARD = 7


class FactorTasks(NamedTuple):
    graph: TaskGraph
    table: Indices  # rows of (step, panel, top, bottom, begin, end): its rows, and its updates or a cluster's members
    members: Indices
    update_start: NDArray[np.int64]
    updates: Indices


class SolveTasks(NamedTuple):
    graph: TaskGraph
    table: Indices  # rows of (step, cluster, top, bottom, begin, end): its rows below, and its slices
    member_start: Indices
    members: Indices
    places: Indices  # the panels' rows, with a private slot for each that is outside the cluster
    slot_start: Indices  # of those that each cluster writes
    slot_rows: Indices
    inflow_start: Indices  # of the slots that each cluster adds to its own rows
    inflow: Indices
    slices: int


class _Builder:
    """Takes tasks and dependencies, many at a time."""

    def __init__(self) -> None:
        self._tables: list[Indices] = []
        self._seconds: list[Vector] = []
        self._earlier: list[Indices] = []
        self._later: list[Indices] = []

    def add(self, step: Step, seconds: Vector, *fields: Any) -> Indices:
        """Returns their numbers."""
        first, table = sum(map(len, self._tables)), np.zeros((len(seconds), 6), np.int32)
        for column, field in enumerate((step, *fields)):
            table[:, column] = field
        self._tables.append(table)
        self._seconds.append(seconds)
        return np.arange(first, first + len(seconds), dtype=np.int32)

    def link(self, earlier: Indices, later: Indices) -> None:
        self._earlier.append(earlier)
        self._later.append(later)

    def finish(self) -> tuple[TaskGraph, Indices]:
        graph = TaskGraph(np.concatenate(self._seconds), np.concatenate(self._earlier), np.concatenate(self._later))
        return graph, np.concatenate(self._tables)


def factor_tasks(panels: Panels, owner: Indices, parent: Indices, least_slice: int) -> FactorTasks:
    """A large panel is tiled: each slice of its rows takes the updates in rounds, as their sources are finished."""
    update_start, updates, keys, updating = list_updates(panels, owner)
    width, entries = np.diff(panels.first), np.diff(panels.value_start)
    eliminating = 40e-9 + entries * (1e-9 + 0.03e-9 * width)
    seconds = updating + eliminating
    grain = _grain(seconds, FACTOR_CUT)
    stage, cluster = find_clusters(parent, seconds, grain)
    sort_updates(panels, update_start, updates, keys, stage, seconds > grain)
    del keys
    tasks, (member_start, members), tiled = _Builder(), list_members(cluster), indices_of(seconds > grain)

    # The task of a tiled panel's cluster has no members, and only marks its end.
    work, end = np.bincount(cluster, seconds).astype(np.float64), member_start[1:].copy()
    work[cluster[tiled]], end[cluster[tiled]] = 0, 0
    finished = tasks.add(Step.FACTOR, work, 0, 0, 0, member_start[:-1], end)
    child, above = _cluster_tree(parent, cluster)
    tasks.link(finished[child], finished[above])

    width, height, visits = width[tiled], entries[tiled] // width[tiled], np.diff(update_start)[tiled]
    worthwhile = seconds[tiled] / np.maximum(TASKS_IN_SLICE * grain, LEAST_SLICED_UPDATE * visits)
    needed = -(-height // TALLEST_SLICE)
    slices = np.maximum(np.minimum(np.ceil(worthwhile), height // least_slice), needed).astype(np.int32)
    rounds, round_seconds, waits = find_rounds(panels, update_start, updates, stage, cluster, tiled, slices, grain)
    target, begin, end = rounds.T
    opened = tasks.add(Step.WAIT, np.zeros(len(rounds)))
    tasks.link(finished[waits[:, 0]], opened[waits[:, 1]])

    turn, top, bottom = _cut(height[target], slices[target])
    of, count = target[turn], slices[target[turn]]
    assembled = tasks.add(Step.ASSEMBLE, round_seconds[turn] / count, tiled[of], top, bottom, begin[turn], end[turn])
    tasks.link(opened[turn], assembled)
    follows = indices_of(begin[turn] > 0)
    tasks.link(assembled[follows + count[follows]], assembled[follows])

    is_last = end[turn] == visits[of]
    row_seconds = eliminating[tiled] / height
    square = tasks.add(Step.ELIMINATE, row_seconds * width / 2, tiled, 0, width)
    in_square, below = is_last & (top < width[of]), is_last & (bottom > width[of])
    tasks.link(assembled[in_square], square[of[in_square]])
    tasks.link(square, finished[cluster[tiled]])
    of, top, bottom = of[below], np.maximum(top, width[of])[below], bottom[below]
    eliminated = tasks.add(Step.ELIMINATE, row_seconds[of] * (bottom - top), tiled[of], top, bottom)
    tasks.link(assembled[below], eliminated)
    tasks.link(square[of], eliminated)
    tasks.link(eliminated, finished[cluster[tiled[of]]])
    return FactorTasks(*tasks.finish(), members, update_start, updates)


def solve_tasks(panels: Panels, owner: Indices, parent: Indices) -> SolveTasks:
    """Up the tree of clusters and down again. The rows below a large panel are tasks of their own, in slices."""
    width, below = np.diff(panels.first), np.diff(panels.row_start)
    entry_seconds = 0.4e-9
    seconds = 10e-9 + 1e-9 * below + entry_seconds * np.diff(panels.value_start)
    grain = _grain(seconds, SOLVE_CUT)
    cluster = find_clusters(parent, seconds, grain)[1]
    tasks, (member_start, members) = _Builder(), list_members(cluster)
    places, slot_rows, slot_start = give_private_rows(panels, member_start, members)
    inflow_start, inflow = list_members(cluster[owner[slot_rows]], len(member_start) - 1)

    work = np.bincount(cluster, seconds).astype(np.float64)
    tiled = indices_of((seconds > grain) & (below * width >= 2 * SOLVED_SLICE))[::-1]  # in the order of their clusters
    slices = np.zeros(len(work), np.int32)
    slices[cluster[tiled]] = below[tiled] * width[tiled] // SOLVED_SLICE
    work[cluster[tiled]] = entry_seconds * width[tiled] ** 2
    clusters, end = np.arange(len(work)), slices.cumsum()
    forward = tasks.add(Step.FORWARD, work, clusters, 0, 0, end - slices, end)
    backward = tasks.add(Step.BACKWARD, work, clusters, 0, 0, end - slices, end)
    turned, resumed = (tasks.add(Step.WAIT, np.zeros(len(tiled))) for _ in range(2))
    tasks.link(forward, backward)

    of, top, bottom = _cut(below[tiled], slices[cluster[tiled]])
    fields = entry_seconds * width[tiled[of]] * (bottom - top), cluster[tiled[of]], top, bottom, np.arange(len(of))
    pushed, pulled = tasks.add(Step.FORWARD_SLICE, *fields), tasks.add(Step.BACKWARD_SLICE, *fields)
    tasks.link(forward[cluster[tiled[of]]], pushed)
    tasks.link(pushed, turned[of])
    tasks.link(resumed[of], pulled)
    tasks.link(pulled, backward[cluster[tiled[of]]])

    forward_end, backward_start = forward.copy(), backward.copy()
    forward_end[cluster[tiled]], backward_start[cluster[tiled]] = turned, resumed
    child, above = _cluster_tree(parent, cluster)
    tasks.link(forward_end[child], forward[above])
    tasks.link(backward[above], backward_start[child])
    slots = places, slot_start, slot_rows, inflow_start, inflow
    return SolveTasks(*tasks.finish(), member_start, members, *slots, len(of))


def _grain(seconds: Vector, cut: float) -> float:
    total = float(seconds.sum())
    return 4 * LEAST_SHARED if total < LEAST_SHARED else min(max(sqrt(total * cut), SHORTEST_TASK), LONGEST_TASK)


def _cluster_tree(parent: Indices, cluster: Indices) -> tuple[Indices, Indices]:
    """Each pair of a cluster and one that holds the parent of a panel of it."""
    leaves_it = (parent >= 0) & (cluster != cluster[parent])
    pairs = np.unique(cluster[leaves_it].astype(np.int64) * len(cluster) + cluster[parent[leaves_it]])
    return np.divmod(pairs, len(cluster))


def _cut(rows: NDArray[Any], slices: Indices) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """For each slice: which of the ranges it is cut from, its top and its bottom."""
    of = np.repeat(np.arange(len(rows)), slices)
    number = np.arange(len(of)) - (slices.cumsum() - slices)[of]
    return of, rows[of] * number // slices[of], rows[of] * (number + 1) // slices[of]
