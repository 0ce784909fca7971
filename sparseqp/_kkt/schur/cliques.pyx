"""The pattern of a Schur complement. A pattern is a pair (indptr, indices) of compressed columns."""

cimport numpy as cnp

import numpy as np

from sparseqp._base.arrays cimport ANY, Matrix, flags, ints, new_ints, release_gil, restore_gil, view
from sparseqp._base.runs cimport LEAST_RUN, are_alike

cnp.import_array()

cdef enum:
    # A column with one in so many of its possible rows is sorted by reading off the marks.
    SCANNED = 4


def join_cliques(own, columns, uses, use_places, blocks, blocks_of):
    """The lower triangle of the diagonal, of `own`, and of a clique on each of the sorted `columns` and `blocks`.

    `uses` and `blocks_of` are their transposes, and `use_places` says where each use is in `columns`.
    """
    cdef Matrix O = _pattern(own), B = _pattern(columns), U = _pattern(uses)
    cdef Matrix D = _pattern(blocks), V = _pattern(blocks_of)
    cdef int* use_place = ints(use_places, ANY)
    cdef Py_ssize_t i, j, p, use, full, at = 0, k = U.columns
    cdef Py_ssize_t room = 2 * k + O.start[k] + B.start[B.columns] + D.start[D.columns]
    indptr, indices, marks = new_ints(k + 1), np.empty(room, np.int32), new_ints(k)
    cdef int* start = ints(indptr, ANY)
    cdef int* row = ints(indices, ANY)
    cdef int* mark = ints(marks, ANY)
    cdef bint is_sorted = True
    cdef void* gil = release_gil(room)
    for j in range(k):
        if at + k > room:
            restore_gil(gil)
            room *= 2
            indices = np.resize(indices, room)
            row, gil = ints(indices, ANY), release_gil(room)
        row[at], mark[j], full = j, j + 1, at + k - j
        at += 1
        for p in range(O.start[j], O.start[j + 1]):
            row[at], mark[O.row[p]] = O.row[p], j + 1
            at += 1
        for use in range(V.start[j], V.start[j + 1]):
            p = D.start[V.row[use] + 1] - 1
            while at < full and D.row[p] > j:
                if mark[D.row[p]] != j + 1:
                    row[at], mark[D.row[p]] = D.row[p], j + 1
                    at += 1
                p -= 1
        for use in range(U.start[j], U.start[j + 1]):
            if at == full:
                break
            for p in range(use_place[use] + 1, B.start[U.row[use] + 1]):
                i = B.row[p]
                if mark[i] != j + 1:
                    row[at], mark[i] = i, j + 1
                    at += 1
        if at >> 31:
            restore_gil(gil)
            raise OverflowError("the pattern needs more than 32-bit indices")
        start[j + 1] = at
        if is_sorted and at - start[j] > 1 + O.start[j + 1] - O.start[j]:
            is_sorted = SCANNED * (at - start[j]) >= k - j
            p = start[j]
            for i in range(j, k if is_sorted else 0):
                if mark[i] == j + 1:
                    row[p] = i
                    p += 1
    restore_gil(gil)
    return (indptr, indices[:at]) if is_sorted else transposed(*transposed(indptr, indices[:at], k), k)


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
