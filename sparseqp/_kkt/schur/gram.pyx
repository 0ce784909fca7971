"""The part of a Schur complement that dense blocks contribute, through BLAS."""

cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dsyrk

import numpy as np

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, new_ints, unset_ints, view
from sparseqp._base.runs cimport is_run, search
from sparseqp._base.team cimport Part, lanes, loop_in_parts, parts_for
from sparseqp._base.wide cimport wide

cnp.import_array()

cdef enum:
    # A product is made in square tiles of at most this side: enough for BLAS's full speed, and within the cache.
    TILE = 320
    # A smaller product is cut once too, for threads to share, if its tiles keep this side.
    LEAST_TILE = 48
    # A block is taken in slabs of about this many entries, to bound the scratch space, but of no fewer columns than
    # repay adding a tile to the matrix.
    SLAB = 262144
    LEAST_SLAB_DEPTH = 512
    # Equalities share one weight, so the product of a block's leading columns is saved if they do. It must be of this
    # many columns to repay reading it, and of one for so many rows, which bounds its size by theirs.
    LEAST_SAVED = 32
    ROWS_PER_SAVED = 16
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
    int* place  # of each node among those rows, counted from 1; 0 if it is not kept
    int first_node  # if the rows are consecutive nodes; else −1
    int height, depth, most_depth, cuts, side
    int first_column, end_column  # of S, to which the product is added
    double* inverse
    double* scaled  # the columns, times the roots of their weights
    double* tiles
    double* saved  # a square that the product is added to if `is_saving`; else, if any, one that is added to S with it
    bint is_saving
    double sign, saved_weight, growth, negligible

# Consecutive blocks that are too small to share or save. Each lane has scratch of these lengths.
cdef struct Run:
    Slab slab
    Matrix members, rows
    int* kept
    Py_ssize_t begin, end, most_members, most_entries
    double sign


cdef class Gram:
    """Column b of `members` lists the eliminated nodes of block b, and that of `rows` its rows in S.

    S must hold each block's clique, and the pivots of one block must have one sign.
    """

    cdef object members, rows, eliminated, kept, places, chosen, scaled, tiles
    cdef dict saved, saved_columns  # for a block: the unweighted product of its leading columns, and their number
    cdef Py_ssize_t nodes, side, most_members, most_entries, lanes

    def __init__(self, members, rows, eliminated, kept, Py_ssize_t nodes):
        self.members, self.rows, self.eliminated, self.kept, self.nodes = members, rows, eliminated, kept, nodes
        depths, heights = np.diff(members[0]).tolist(), np.diff(rows[0]).tolist()
        self.most_entries = max([height * _slab_depth(height, depth) for height, depth in zip(heights, depths)])
        self.most_members, self.side, self.saved, self.saved_columns = max(depths), min(max(heights), TILE), {}, {}

    def forget(self):
        """Call when the values of K change."""
        self.saved_columns.clear()

    def subtract(self, matrix, inverses, lower, double sign, double growth, double floor):
        """S loses sign · B diag(inverses) Bᵀ, with the diagonal of that times `growth`. `floor` is its least pivot."""
        cdef Run run
        cdef Slab* at = &run.slab
        if self.lanes < lanes():  # what a lane never touches takes no memory
            self.scaled, self.tiles = np.empty(lanes() * self.most_entries), np.empty(lanes() * self.side * self.side)
            self.places, self.chosen = new_ints(lanes() * self.nodes), unset_ints(lanes() * self.most_members)
            self.lanes = lanes()
        at.K, at.S, at.growth, at.negligible = view(matrix), view(lower), growth, NEGLIGIBLE * floor
        at.eliminated, at.inverse = ints(self.eliminated, ANY), doubles(inverses, len(self.eliminated))
        at.place, at.member, at.side = ints(self.places, self.lanes * at.K.columns), ints(self.chosen, ANY), self.side
        at.scaled, at.tiles = doubles(self.scaled, ANY), doubles(self.tiles, ANY)
        at.first_column, at.end_column = 0, at.S.columns
        cdef Py_ssize_t count = len(self.rows[0]) - 1
        run.rows = Matrix(at.S.rows, count, ints(self.rows[0], ANY), ints(self.rows[1], ANY), NULL)
        run.members = Matrix(0, count, ints(self.members[0], ANY), ints(self.members[1], ANY), NULL)
        run.kept, run.most_members, run.most_entries = ints(self.kept, ANY), self.most_members, self.most_entries
        run.sign, run.begin = sign, 0
        while _subtract_run(&run) < count:
            _place_rows(at, &run.rows, run.kept, run.end)
            self._subtract_block(at, run.end, sign)
            run.begin = run.end + 1

    cdef _subtract_block(self, Slab* at, Py_ssize_t block, double sign):
        cdef int* start = ints(self.members[0], ANY)
        cdef int* member = ints(self.members[1], ANY) + start[block]
        cdef Py_ssize_t depth = start[block + 1] - start[block], even = _columns_to_save(at, member, depth)
        cdef double first = at.inverse[member[0]]
        at.saved, at.most_depth = NULL, _slab_depth(at.height, depth)
        if even:
            if block not in self.saved:
                self.saved[block] = np.empty(<Py_ssize_t>at.height * at.height)
            at.saved, at.saved_weight = doubles(self.saved[block], ANY), -sign * first
            if self.saved_columns.pop(block, 0) != even:
                self.saved[block].fill(0)
                at.is_saving, at.sign = True, 1
                _multiply(at, member, even)
            self.saved_columns[block] = even
        _begin_product(at, member, sign)
        _multiply(at, member + even, depth - even)


cdef Py_ssize_t _subtract_run(Run* run) except -1:
    """From its beginning up to the first larger block, which is returned."""
    cdef Slab* at = &run.slab
    cdef Py_ssize_t depth
    cdef double entries = 0
    run.end = run.begin
    while run.end < run.rows.columns:
        at.height = run.rows.start[run.end + 1] - run.rows.start[run.end]
        depth = run.members.start[run.end + 1] - run.members.start[run.end]
        if at.height > TILE or parts_for(at.height * depth / 2.0) > 1:
            break
        if _columns_to_save(at, run.members.row + run.members.start[run.end], depth):
            break
        entries, run.end = entries + at.height * depth, run.end + 1
    loop_in_parts(_subtract_in_columns, run, at.S.columns, min(parts_for(entries), max(lanes(), 2)), at.S.start)
    return run.end


cdef void _subtract_in_columns(void* context, Part* part) noexcept nogil:
    """Blocks overlap, so threads share out the columns of S. Each column takes its blocks in order, however that is cut."""
    cdef Run* run = <Run*>context
    cdef Slab at = run.slab
    cdef Py_ssize_t block, first, end
    cdef int* member
    cdef Part whole
    at.first_column, at.end_column, at.saved = part.begin, part.end, NULL
    at.place, at.member = at.place + <Py_ssize_t>part.lane * at.K.columns, at.member + part.lane * run.most_members
    at.scaled, whole.begin, whole.lane = at.scaled + part.lane * run.most_entries, 0, part.lane
    for block in range(run.begin, run.end):
        end = run.rows.start[block + 1]
        first = search(run.rows.row, run.rows.start[block], end, at.first_column)
        if first == end or run.rows.row[first] >= at.end_column:
            continue
        _place_rows(&at, &run.rows, run.kept, block)
        member = run.members.row + run.members.start[block]
        at.most_depth = run.members.start[block + 1] - run.members.start[block]
        _begin_product(&at, member, run.sign)
        _choose_columns(&at, member, 0, at.most_depth)
        whole.end = at.depth
        _scale_columns(&at, &whole)
        whole.end = 1
        _add_tiles(&at, &whole)


cdef inline void _begin_product(Slab* at, int* member, double sign) noexcept nogil:
    """Columns are scaled by the roots of their weights' magnitudes, so the product takes the weights' sign."""
    at.is_saving, at.sign = False, sign if at.inverse[member[0]] < 0 else -sign


cdef void _place_rows(Slab* at, Matrix* rows, int* kept, Py_ssize_t block) noexcept nogil:
    cdef Py_ssize_t i
    at.row, at.height = rows.row + rows.start[block], rows.start[block + 1] - rows.start[block]
    at.cuts, at.first_node = 1, kept[at.row[0]]
    for i in range(at.height):
        at.place[kept[at.row[i]]] = i + 1
        if kept[at.row[i]] != at.first_node + i:
            at.first_node = -1


cdef Py_ssize_t _columns_to_save(Slab* at, int* member, Py_ssize_t depth) noexcept nogil:
    """The leading ones with one weight, if there are enough."""
    cdef double first = at.inverse[member[0]]
    cdef Py_ssize_t even = 1
    while even < depth and at.inverse[member[even]] == first:
        even += 1
    return 0 if even < max(LEAST_SAVED, at.height // ROWS_PER_SAVED) or fabs(first) <= at.negligible else even


cdef Py_ssize_t _choose_columns(Slab* at, int* member, Py_ssize_t following, Py_ssize_t count) noexcept nogil:
    """Fill a slab, leaving out negligible columns. Returns the next member."""
    at.depth = 0
    while following < count and at.depth < at.most_depth:
        at.member[at.depth] = member[following]
        at.depth += not fabs(at.inverse[member[following]]) <= at.negligible
        following += 1
    return following


cdef int _multiply(Slab* at, int* member, Py_ssize_t count) except -1:
    """Slab by slab."""
    cdef Py_ssize_t following = 0
    cdef double entries, steps
    at.cuts = max((at.height + TILE - 1) // TILE, min(at.height // LEAST_TILE, 2))
    while following < count or (at.saved and not at.is_saving):
        following = _choose_columns(at, member, following, count)
        entries = <double>at.height * at.depth
        steps = entries * at.height / (2 * PRODUCTS_PER_STEP)
        loop_in_parts(_scale_columns, at, at.depth, parts_for(entries / 2), NULL)
        loop_in_parts(_add_tiles, at, at.cuts * at.cuts, parts_for(steps), NULL)
        if not at.is_saving:
            at.saved = NULL
    return 0


cdef Py_ssize_t _slab_depth(Py_ssize_t height, Py_ssize_t depth) noexcept:
    cdef Py_ssize_t most = max(SLAB // height, LEAST_SLAB_DEPTH), slabs = (depth + most - 1) // most
    return (depth + slabs - 1) // slabs


cdef wide _scale_columns(void* context, Part* part) noexcept nogil:
    cdef Slab at = (<Slab*>context)[0]
    cdef Py_ssize_t c, p, begin, end
    cdef double* column
    cdef double root
    cdef bint is_whole
    for c in range(part.begin, part.end):
        column, root = at.scaled + c * at.height, 1.0 if at.is_saving else sqrt(fabs(at.inverse[at.member[c]]))
        begin, end = at.K.start[at.eliminated[at.member[c]]], at.K.start[at.eliminated[at.member[c]] + 1]
        is_whole = end - begin >= at.height and at.K.row[begin] == at.first_node
        if is_whole and is_run(at.K.row, begin, begin + at.height):
            for p in range(at.height):
                column[p] = at.K.value[begin + p] * root
            continue
        memset(column, 0, at.height * sizeof(double))
        for p in range(begin, end):
            if at.place[at.K.row[p]]:
                column[at.place[at.K.row[p]] - 1] = at.K.value[p] * root


cdef wide _add_tiles(void* context, Part* part) noexcept nogil:
    """Each tile of the lower triangle is one product, whatever the threads."""
    cdef Slab* at = <Slab*>context
    cdef double* tile = at.tiles + <Py_ssize_t>part.lane * at.side * at.side
    cdef Py_ssize_t number, i, j, down, across, top, left, skipped
    cdef int rows, columns
    for number in range(part.begin, part.end):
        down, across = number % at.cuts, number // at.cuts
        if down < across:
            continue
        top, left = at.height * down // at.cuts, at.height * across // at.cuts
        rows, columns = at.height * (down + 1) // at.cuts - top, at.height * (across + 1) // at.cuts - left
        if at.is_saving:
            _add_product(at, top, rows, left, columns, at.saved + left * at.height + top, at.height)
            continue
        for j in range(columns):
            skipped = j if down == across else 0
            if at.saved:
                for i in range(skipped, rows):
                    tile[j * rows + i] = at.saved_weight * at.saved[(left + j) * at.height + top + i]
            else:
                memset(tile + j * rows + skipped, 0, (rows - skipped) * sizeof(double))
        _add_product(at, top, rows, left, columns, tile, rows)
        for j in range(columns):
            skipped = j if down == across else 0
            if not at.first_column <= at.row[left + j] < at.end_column:
                continue
            if down == across:
                tile[j * rows + j] *= at.growth
            _add_to_column(&at.S, at.row[left + j], at.row + top + skipped, tile + j * rows + skipped, rows - skipped)


cdef void _add_product(Slab* at, int top, int rows, int left, int columns, double* out, int step) noexcept nogil:
    cdef double one = 1
    cdef double* A = at.scaled + top
    cdef double* B = at.scaled + left
    if top == left:
        dsyrk(b"L", b"N", &rows, &at.depth, &at.sign, A, &at.height, &one, out, &step)
    else:
        dgemm(b"N", b"T", &rows, &columns, &at.depth, &at.sign, A, &at.height, B, &at.height, &one, out, &step)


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
