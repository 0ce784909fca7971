"""The part of a Schur complement that dense blocks contribute, through BLAS."""

cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dsyrk

import numpy as np

from .arrays cimport Matrix, doubles, ints, view
from .runs cimport is_run, search
from .team cimport Part, lanes, loop_in_parts, parts_for

cnp.import_array()

cdef enum:
    # A product is made in square tiles of at most this side: enough for BLAS's full speed, and within the cache.
    TILE = 320
    # A block is taken in slabs of about this many entries, to bound the scratch space, but of no fewer columns than
    # repay adding a tile to the matrix.
    SLAB = 262144
    LEAST_SLAB_DEPTH = 512
    # Multiply-adds that BLAS does in the time of one step of a loop.
    PRODUCTS_PER_STEP = 64

# A weight this far below the least pivot of S is that of a decoupled node, and is lost in rounding.
cdef double NEGLIGIBLE = 1e-24

# Some columns of one block.
cdef struct Slab:
    Matrix K, S
    int* eliminated
    int* member  # their places in `eliminated`
    int* row  # of S, ascending
    int* place  # of each node among those rows; −1 if it is not kept
    int first_node  # if the rows are consecutive nodes; else −1
    int height, depth, cuts, side
    double* inverse
    double* scaled  # the columns, times the roots of their weights
    double* tiles
    double weight, growth


cdef class Gram:
    """Column b of `members` lists the eliminated nodes of block b, and that of `rows` its rows in S.

    S must hold each block's clique, and the pivots of one block must have one sign.
    """

    cdef object members, rows, eliminated, kept, places, chosen, scaled, tiles
    cdef Py_ssize_t side

    def __init__(self, members, rows, eliminated, kept, Py_ssize_t nodes):
        self.members, self.rows, self.eliminated, self.kept = members, rows, eliminated, kept
        depths, heights = np.diff(members[0]).tolist(), np.diff(rows[0]).tolist()
        self.scaled = np.empty(max([height * _slab_depth(height, depth) for height, depth in zip(heights, depths)]))
        self.chosen = np.empty(max(depths), np.int32)
        self.places, self.tiles, self.side = np.full(nodes, -1, np.int32), np.empty(0), min(max(heights), TILE)

    def subtract(self, matrix, inverses, lower, double sign, double growth, double floor):
        """S loses sign · B diag(inverses) Bᵀ, with the diagonal of that times `growth`. `floor` is its least pivot."""
        cdef Slab at
        cdef int* member_start = ints(self.members[0], 1)
        cdef int* row_start = ints(self.rows[0], 1)
        cdef int* kept = ints(self.kept, 0)
        cdef int* member = ints(self.members[1], 0)
        cdef Py_ssize_t b, i, following, most
        if len(self.tiles) < lanes() * self.side * self.side:
            self.tiles = np.empty(lanes() * self.side * self.side)
        at.K, at.S, at.growth, at.side = view(matrix), view(lower), growth, self.side
        at.eliminated, at.inverse = ints(self.eliminated, 0), doubles(inverses, len(self.eliminated))
        at.place, at.scaled, at.tiles = ints(self.places, at.K.columns), doubles(self.scaled, 0), doubles(self.tiles, 0)
        at.member = ints(self.chosen, 0)
        for b in range(len(self.rows[0]) - 1):
            at.row, at.height = ints(self.rows[1], 0) + row_start[b], row_start[b + 1] - row_start[b]
            at.cuts, at.first_node = (at.height + TILE - 1) // TILE, kept[at.row[0]]
            for i in range(at.height):
                at.place[kept[at.row[i]]] = i
                if kept[at.row[i]] != at.first_node + i:
                    at.first_node = -1
            following, most = member_start[b], _slab_depth(at.height, member_start[b + 1] - member_start[b])
            while following < member_start[b + 1]:
                at.depth = 0
                while following < member_start[b + 1] and at.depth < most:
                    at.member[at.depth] = member[following]
                    at.depth += not fabs(at.inverse[member[following]]) <= NEGLIGIBLE * floor
                    following += 1
                if at.depth:
                    _subtract_slab(&at, sign)


cdef int _subtract_slab(Slab* at, double sign) except -1:
    cdef double entries = <double>at.height * at.depth
    cdef Py_ssize_t tiles = at.cuts * at.cuts
    at.weight = sign if at.inverse[at.member[0]] < 0 else -sign
    loop_in_parts(_scale_columns, at, at.depth, parts_for(entries / 2), NULL)
    loop_in_parts(_add_tiles, at, tiles, min(tiles, parts_for(entries * at.height / (2 * PRODUCTS_PER_STEP))), NULL)
    return 0


cdef Py_ssize_t _slab_depth(Py_ssize_t height, Py_ssize_t depth) noexcept:
    cdef Py_ssize_t most = max(SLAB // height, LEAST_SLAB_DEPTH), slabs = (depth + most - 1) // most
    return (depth + slabs - 1) // slabs


cdef void _scale_columns(void* context, Part* part) noexcept nogil:
    cdef Slab at = (<Slab*>context)[0]
    cdef Py_ssize_t c, p, begin, end
    cdef double* column
    cdef double root
    cdef bint is_whole
    for c in range(part.begin, part.end):
        column, root = at.scaled + c * at.height, sqrt(fabs(at.inverse[at.member[c]]))
        begin, end = at.K.start[at.eliminated[at.member[c]]], at.K.start[at.eliminated[at.member[c]] + 1]
        is_whole = end - begin >= at.height and at.K.row[begin] == at.first_node
        if is_whole and is_run(at.K.row, begin, begin + at.height):
            for p in range(at.height):
                column[p] = at.K.value[begin + p] * root
            continue
        memset(column, 0, at.height * sizeof(double))
        for p in range(begin, end):
            if at.place[at.K.row[p]] >= 0:
                column[at.place[at.K.row[p]]] = at.K.value[p] * root


cdef void _add_tiles(void* context, Part* part) noexcept nogil:
    """Each tile of the lower triangle is one product, whatever the threads."""
    cdef Slab* at = <Slab*>context
    cdef double* tile = at.tiles + <Py_ssize_t>part.lane * at.side * at.side
    cdef Py_ssize_t number, j, down, across, top, left, skipped
    cdef int rows, columns
    cdef double zero = 0
    for number in range(part.begin, part.end):
        down, across = number % at.cuts, number // at.cuts
        if down < across:
            continue
        top, left = at.height * down // at.cuts, at.height * across // at.cuts
        rows, columns = at.height * (down + 1) // at.cuts - top, at.height * (across + 1) // at.cuts - left
        if down == across:
            dsyrk(b"L", b"N", &rows, &at.depth, &at.weight, at.scaled + top, &at.height, &zero, tile, &rows)
            for j in range(rows):
                tile[j * rows + j] *= at.growth
        else:
            dgemm(
                b"N", b"T", &rows, &columns, &at.depth, &at.weight,
                at.scaled + top, &at.height, at.scaled + left, &at.height, &zero, tile, &rows,
            )
        for j in range(columns):
            skipped = j if down == across else 0
            _add_to_column(&at.S, at.row[left + j], at.row + top + skipped, tile + j * rows + skipped, rows - skipped)


cdef inline void _add_to_column(Matrix* S, int j, int* row, double* value, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, p = search(S.row, S.start[j], S.start[j + 1], row[0])
    cdef double* out = S.value + p
    if S.row[p + count - 1] == row[count - 1]:  # S has no other row among these
        for i in range(count):
            out[i] += value[i]
        return
    for i in range(count):
        while S.row[p] < row[i]:
            p += 1
        S.value[p] += value[i]
