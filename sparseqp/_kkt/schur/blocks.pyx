"""Finds the dense blocks among the eliminated columns of K: groups of long columns with much the same rows."""

cimport numpy as cnp

import numpy as np

from sparseqp._base.arrays cimport ANY, Matrix, flags, ints, new_ints, release_gil, restore_gil, view
from sparseqp._base.runs cimport are_alike

cnp.import_array()

cdef enum:
    # BLAS is no faster than loops on a shorter column.
    LEAST_LENGTH = 16
    # Filled up with zeros, a block may take this many times the products of its columns: BLAS is faster by more.
    MOST_WASTE = 5
    # The rows of a block become a clique of the pattern. So they are settled by this many columns; later ones may
    # bring one more row in so many, or as many as a single column joins anyway.
    SETTLING = 8
    ROWS_PER_EXTRA = 4
    # Fewer columns do not repay adding their product to the matrix.
    LEAST_DEPTH = 4
    # Multiply-adds that repay the calls of BLAS for one block, and keeping BLAS to one thread for all of them.
    LEAST_PRODUCTS = 5000
    LEAST_IN_ALL = 250000

cdef struct Block:
    Py_ssize_t depth, height, longest, settled
    double squares  # of the lengths of its columns


def find_blocks(matrix, eliminated, is_kept):
    """(member_start, members, row_start, rows): each block's places in `eliminated`, and its kept neighbours.

    Neighbouring columns are grouped greedily. The result does not depend on the order of the kept nodes.
    """
    cdef Matrix K = view(matrix)
    cdef int* node = ints(eliminated, ANY)
    cdef unsigned char* stays = flags(is_kept, K.columns)
    cdef Py_ssize_t a, p, size, length = 0, new = 0, before = -1, long_columns = 0, links = 0, e = len(eliminated)
    cdef double squares = 0
    for a in range(e):
        size = K.start[node[a] + 1] - K.start[node[a]]
        if size >= LEAST_LENGTH:
            long_columns, links, squares = long_columns + 1, links + size, squares + <double>size * size
    if squares < 2 * LEAST_IN_ALL:
        return _no_blocks()
    member_starts, row_starts = new_ints(long_columns + 1), new_ints(long_columns + 1)
    members, rows, marks = new_ints(long_columns), np.empty(links, np.int32), new_ints(K.columns)
    cdef int* member_start = ints(member_starts, ANY)
    cdef int* row_start = ints(row_starts, ANY)
    cdef int* member = ints(members, ANY)
    cdef int* row = ints(rows, ANY)
    cdef int* mark = ints(marks, ANY)
    cdef int stamp = 1, count = 0
    cdef Block block = Block(0, 0, 0, 0, 0)
    squares = 0
    cdef void* gil = release_gil(links)
    for a in range(e + 1):
        if a < e:
            if K.start[node[a] + 1] - K.start[node[a]] < LEAST_LENGTH:
                continue
            new = 0
            if before < 0 or not are_alike(&K, before, node[a]):
                length = 0
                for p in range(K.start[node[a]], K.start[node[a] + 1]):
                    length += stays[K.row[p]]
                    new += stays[K.row[p]] & (mark[K.row[p]] != stamp)
            before = node[a]
            if length < LEAST_LENGTH:
                continue
        if a == e or not _can_take(block, length, new):
            if _is_worthwhile(block):
                member_start[count + 1] = member_start[count] + block.depth
                row_start[count + 1] = row_start[count] + block.height
                count, squares = count + 1, squares + block.squares
            block, stamp, new = Block(0, 0, 0, 0, 0), stamp + 1, length
        if a < e:
            for p in range(K.start[node[a]], K.start[node[a] + 1] if new else 0):
                if stays[K.row[p]] and mark[K.row[p]] != stamp:
                    row[row_start[count] + block.height], mark[K.row[p]] = K.row[p], stamp
                    block.height += 1
            member[member_start[count] + block.depth] = a
            block.depth, block.longest = block.depth + 1, max(block.longest, length)
            block.squares += <double>length * length
            if block.depth <= SETTLING:
                block.settled = block.height
    restore_gil(gil)
    if squares < 2 * LEAST_IN_ALL:
        return _no_blocks()
    return member_starts[: count + 1], members[: member_start[count]], row_starts[: count + 1], rows[: row_start[count]]


cdef _no_blocks():
    return new_ints(1), new_ints(0), new_ints(1), new_ints(0)


cdef inline bint _can_take(Block block, Py_ssize_t length, Py_ssize_t new) noexcept nogil:
    cdef Py_ssize_t height = block.height + new, joined = max(block.settled, block.longest, length)
    cdef double own = <double>length * length, area = <double>height * height
    if block.depth >= SETTLING and height > joined + joined // ROWS_PER_EXTRA:
        return False
    # A column that is much longer than the block starts its own, as the block's columns would be mostly zeros.
    if block.depth * area > MOST_WASTE * block.squares:
        return False
    return (block.depth + 1) * area <= MOST_WASTE * (block.squares + own)


cdef inline bint _is_worthwhile(Block block) noexcept nogil:
    if block.depth < LEAST_DEPTH or block.squares < 2 * LEAST_PRODUCTS:
        return False
    return block.depth >= 2 * SETTLING or block.height <= block.longest + block.longest // ROWS_PER_EXTRA
