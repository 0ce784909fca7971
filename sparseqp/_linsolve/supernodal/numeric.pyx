"""The numeric phase of the blocked L D Lᵀ of a quasi-definite matrix: left-looking, panel by panel, with no pivoting.

A panel is loaded from the matrix, takes the updates of earlier panels, and is eliminated. The order of every sum is
fixed by the symbolic phase, so the bits do not depend on the threads. L's diagonal holds 1 / D.
"""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

import numpy as np

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, longs, new_ints, view
from sparseqp._base.runs cimport search
from sparseqp._base.team cimport run
from sparseqp._base.wide cimport contracted, wide
from sparseqp._linsolve.etree cimport NARROW, WIDEST_PANEL
from sparseqp._linsolve.pivots cimport regularized_size
from sparseqp._linsolve.supernodal.dense cimport multiply_blocks
from sparseqp._linsolve.supernodal.panels cimport ALIKE, PADDED, TALLEST, Layout, Panel, Stages, Update
from sparseqp._linsolve.supernodal.panels cimport layout_of, panel_at, stages_of
from sparseqp._linsolve.supernodal.tiles cimport BAND, TILE, Band, subtract_band

cnp.import_array()

cdef enum:
    # Below this many multiply-adds, plain loops beat tiles, and below this many, a call of BLAS.
    LEAST_FOR_TILES = 32
    LEAST_FOR_BLAS = 400
    # Tiles take a source up to this wide. Beyond, the multiplying outweighs the copies, and BLAS is tuned for it.
    WIDEST_FOR_TILES = 64
    # Columns are eliminated by loops in groups of this many.
    LOOPED_WIDTH = 4
    # A batch of narrow panels is multiplied out at this width.
    BATCH_WIDTH = 128
    # A product across the diagonal is cut into steps of about this many rows.
    STAIR = 64

TALLEST_SLICE = TALLEST
# The caller looks up from its work after about this many seconds of it.
cdef double POLL_SECONDS = 0.02

# One thread's scratch space.
cdef struct Lane:
    int regularized
    double spent  # predicted seconds that the caller has not heard of
    bint has_terms
    int places[TALLEST]
    double terms[WIDEST_PANEL]
    double scaled[WIDEST_PANEL * WIDEST_PANEL]
    double packed[TALLEST * (BATCH_WIDTH + NARROW)]
    double product[TALLEST * WIDEST_PANEL]

cdef struct Factoring:
    Layout layout
    Stages stages
    Matrix matrix
    long long* update_start
    Update* update
    int* slices
    double* seconds
    double* sign
    double* value
    double* pivot
    Lane* lanes
    int* places  # for each lane and each row of the matrix, its place in the panel in hand
    int first_task, share  # of the stage in hand; the threads of each of its tasks
    double unpolled
    bint is_stopped
    void* watcher

# A panel whose slices of rows are shared between threads.
cdef struct Shared:
    Factoring* factoring
    int panel, first_lane

# Rows top to bottom of a target, counted from its first.
cdef struct Slice:
    Panel target
    int top, bottom
    int* place
    Lane* lane


cdef class PanelFactor:
    """Holds the scratch space for one pattern. `slices` says into how many parts each panel's rows are cut."""

    cdef Factoring state
    cdef object arrays, scratch, poll, error
    cdef int threads

    def __init__(self, lower, signs, panels, update_start, updates, slices, seconds, order, values, int threads):
        cdef Factoring* f = &self.state
        f.layout, f.stages, f.matrix, self.threads = layout_of(panels), stages_of(order), view(lower), threads
        cdef Py_ssize_t n = f.matrix.columns, count = f.layout.count
        pivots, lanes, places = np.empty(n), np.empty(threads * sizeof(Lane) // 8), new_ints(threads * n)
        self.arrays = (lower, signs, panels, update_start, updates, slices, seconds, order, values)
        self.scratch = (pivots, lanes, places)
        f.update_start = longs(update_start, count + 1)
        f.slices, f.seconds = ints(slices, count), doubles(seconds, count)
        f.update, f.sign = <Update*>ints(updates, 4 * f.update_start[count]), doubles(signs, n)
        f.value, f.pivot = doubles(values, f.layout.value_start[count]), doubles(pivots, n)
        f.lanes, f.places, f.watcher = <Lane*>doubles(lanes, ANY), ints(places, ANY), <void*>self

    def factor(self, poll):
        """Returns the count of regularized pivots, or −1 if one is not finite. `poll` is called often, and may raise."""
        cdef Factoring* f = &self.state
        cdef int stage, tasks, lane, regularized = 0
        self.poll, self.error, f.is_stopped, f.unpolled = poll, None, False, 0
        with nogil:
            for lane in range(self.threads):
                f.lanes[lane].regularized = 0
            for stage in range(f.stages.count):
                f.first_task = f.stages.stage_start[stage]
                tasks = f.stages.stage_start[stage + 1] - f.first_task
                f.share = max(self.threads // tasks, 1)
                run(_factor_task, f, tasks, self.threads)
                for lane in range(1, self.threads):  # the others may have done all of it
                    _spend(f, f.lanes[lane].spent, 0)
                    f.lanes[lane].spent = 0
            for lane in range(self.threads):
                regularized += f.lanes[lane].regularized
        error, self.error, self.poll = self.error, None, None
        if error is not None:
            raise error
        return -1 if f.is_stopped else regularized

    cdef void look_up(self) noexcept:
        try:
            PyErr_CheckSignals()
            self.poll()
        except BaseException as error:
            self.error, self.state.is_stopped = error, True


cdef inline void _spend(Factoring* f, double seconds, int lane) noexcept nogil:
    if lane == 0:  # the caller's own thread, where signals are handled
        f.unpolled += seconds
        if f.unpolled > POLL_SECONDS:
            f.unpolled = 0
            _look_up(f)
    else:
        f.lanes[lane].spent += seconds


cdef void _look_up(Factoring* f) noexcept with gil:
    (<PanelFactor>f.watcher).look_up()


cdef void _factor_task(void* context, Py_ssize_t number, int lane) noexcept nogil:
    cdef Factoring* f = <Factoring*>context
    cdef Shared shared = Shared(f, 0, lane * f.share)
    cdef Lane* own = &f.lanes[shared.first_lane]
    cdef Py_ssize_t k
    cdef Panel panel
    for k in range(f.stages.task_start[f.first_task + number], f.stages.task_start[f.first_task + number + 1]):
        if f.is_stopped:
            return
        shared.panel, own.has_terms = f.stages.panel[k], False
        panel = panel_at(&f.layout, f.value, shared.panel)
        if f.slices[shared.panel] == 1:
            _assemble_slice(&shared, 0, 0)
            _eliminate(f, shared.panel, &panel, 0, panel.width, 0, panel.height, own)
        else:
            run(_assemble_slice, &shared, f.slices[shared.panel], f.share)
            if not f.is_stopped:
                _eliminate(f, shared.panel, &panel, 0, panel.width, 0, panel.width, own)
                run(_eliminate_slice, &shared, f.slices[shared.panel], f.share)


cdef wide _assemble_slice(void* context, Py_ssize_t number, int lane) noexcept nogil:
    cdef Shared* shared = <Shared*>context
    cdef Factoring* f = shared.factoring
    cdef Py_ssize_t slices = f.slices[shared.panel], u = f.update_start[shared.panel]
    cdef Update* stop = f.update + f.update_start[shared.panel + 1]
    cdef Update* update = f.update + u
    cdef Slice s
    if f.is_stopped:
        return
    lane += shared.first_lane
    s.target, s.lane = panel_at(&f.layout, f.value, shared.panel), &f.lanes[lane]
    s.top, s.bottom, s.place = 0, s.target.height, f.places + <Py_ssize_t>lane * f.matrix.columns
    if slices > 1:
        s.top, s.bottom = s.target.height * number // slices, s.target.height * (number + 1) // slices
    _load(f, &s)
    while update < stop:
        if update.kind == PADDED:
            update = _apply_padded(f, &s, update, stop)
        else:
            update = _apply_alike(f, &s, update, stop)
    _spend(f, f.seconds[shared.panel] / slices, lane)


cdef void _eliminate_slice(void* context, Py_ssize_t number, int lane) noexcept nogil:
    cdef Shared* shared = <Shared*>context
    cdef Factoring* f = shared.factoring
    cdef Panel panel = panel_at(&f.layout, f.value, shared.panel)
    cdef Py_ssize_t slices = f.slices[shared.panel]
    cdef int top = panel.width + panel.below * number // slices
    cdef int bottom = panel.width + panel.below * (number + 1) // slices
    if top < bottom:
        _eliminate(f, shared.panel, &panel, 0, panel.width, top, bottom, &f.lanes[shared.first_lane + lane])


cdef inline int _row_at(Panel* panel, int place) noexcept nogil:
    return panel.first + place if place < panel.width else panel.row[place - panel.width]


cdef inline (int, int) _within(Slice* s, int* row, int low, int high) noexcept nogil:
    """Those of these ascending rows that lie in the slice."""
    if s.top:
        low = search(row, low, high, _row_at(&s.target, s.top))
    if s.bottom < s.target.height:
        high = search(row, low, high, _row_at(&s.target, s.bottom))
    return low, high


cdef inline void _load(Factoring* f, Slice* s) noexcept nogil:
    cdef Panel* t = &s.target
    cdef int i, low, high
    cdef Py_ssize_t c, top
    cdef double* column
    for i in range(s.top, s.bottom):
        s.place[_row_at(t, i)] = i
    for c in range(t.width):
        column = t.value + c * t.height
        low, high = f.matrix.start[t.first + c], f.matrix.start[t.first + c + 1]
        if high - low == t.height - c:  # the column has no fill, so its rows are the panel's
            top = min(max(s.top, c), s.bottom)
            memset(column + s.top, 0, (top - s.top) * sizeof(double))
            memcpy(column + top, f.matrix.value + low + top - c, (s.bottom - top) * sizeof(double))
            continue
        memset(column + s.top, 0, (s.bottom - s.top) * sizeof(double))
        low, high = _within(s, f.matrix.row, low, high)
        for i in range(low, high):
            column[s.place[f.matrix.row[i]]] = f.matrix.value[i]


cdef inline Update* _apply_alike(Factoring* f, Slice* s, Update* update, Update* stop) noexcept nogil:
    """Subtract L D Lᵀ of one source, or of a batch with the same rows. Returns the next update."""
    cdef Panel source = panel_at(&f.layout, f.value, update.source)
    cdef int* column_of = source.row + update.begin
    cdef int low, high, i, depth = 0
    low, high = _within(s, source.row, update.begin, source.below)
    cdef int rows = high - low, columns = min(update.end, high) - update.begin, skipped = low - update.begin
    cdef Update* following = update + 1
    cdef Lane* lane = s.lane
    cdef double* L
    cdef double* pivot
    cdef Py_ssize_t k
    if rows == 0:
        return following
    for i in range(rows):
        lane.places[i] = s.place[source.row[low + i]]
    if following == stop or following.kind != ALIKE:
        L = source.value + source.width + update.begin
        pivot = f.pivot + source.first
        if rows * columns * source.width < LEAST_FOR_TILES:
            _subtract_by_loops(s, L, source.height, pivot, source.width, skipped, rows, column_of, columns)
        elif source.width <= WIDEST_FOR_TILES or rows * columns * source.width < LEAST_FOR_BLAS:
            _subtract_by_tiles(s, L, source.height, pivot, source.width, skipped, rows, column_of, columns)
        else:
            _scale(lane.scaled, L, source.height, pivot, columns, source.width)
            _subtract_by_blas(s, L + skipped, source.height, source.width, rows, column_of, columns)
        return following
    while depth == 0 or (depth < BATCH_WIDTH and update < stop and update.kind == ALIKE):
        source = panel_at(&f.layout, f.value, update.source)
        L = source.value + source.width + update.begin
        _scale(lane.scaled + depth * columns, L, source.height, f.pivot + source.first, columns, source.width)
        for k in range(source.width):
            memcpy(lane.packed + (depth + k) * rows, L + k * source.height + skipped, rows * sizeof(double))
        depth += source.width
        update += 1
    _subtract_by_blas(s, lane.packed, rows, depth, rows, column_of, columns)
    return update


cdef inline Update* _apply_padded(Factoring* f, Slice* s, Update* update, Update* stop) noexcept nogil:
    """Spread a batch of sources over all the slice's rows, and subtract it as one product. Returns the next update."""
    cdef Panel* t = &s.target
    cdef int i, low, high, depth = 0, rows = s.bottom - s.top, columns = min(t.width, s.bottom)
    cdef Panel source
    cdef Py_ssize_t k
    cdef double* L
    cdef double* packed
    cdef double* scaled
    cdef double pivot
    while depth < BATCH_WIDTH and update < stop and update.kind == PADDED:
        source = panel_at(&f.layout, f.value, update.source)
        low, high = _within(s, source.row, update.begin, source.below)
        for k in range(source.width if low < high else 0):
            L, pivot = source.value + k * source.height + source.width, f.pivot[source.first + k]
            packed, scaled = s.lane.packed + depth * rows, s.lane.scaled + depth * columns
            if high - low == rows:
                memcpy(packed, L + low, rows * sizeof(double))
            else:
                memset(packed, 0, rows * sizeof(double))
                for i in range(low, high):
                    packed[s.place[source.row[i]] - s.top] = L[i]
            if update.end - update.begin == t.width:
                _scale(scaled, L + update.begin, 0, &pivot, columns, 1)
            else:
                memset(scaled, 0, columns * sizeof(double))
                for i in range(update.begin, min(update.end, high)):
                    scaled[source.row[i] - t.first] = L[i] * pivot
            depth += 1
        update += 1
    _subtract_lower(rows, columns, depth, -s.top, s.lane.packed, rows, s.lane.scaled, t.value + s.top, t.height)
    return update


cdef void _subtract_lower(
    int rows, int columns, int depth, int diagonal, double* A, int lda, double* B, double* C, int ldc
) noexcept nogil:
    """C −= A Bᵀ for a packed B, less most of what is above the diagonal, which is at row c + `diagonal` of column c."""
    cdef int bottom, top = 0
    while top < rows:  # by rows, so that BLAS packs A just once
        bottom = max(top, diagonal) + STAIR
        if bottom + STAIR // 2 > min(rows, columns + diagonal):
            bottom = rows
        multiply_blocks(
            bottom - top, min(columns, bottom - diagonal), depth, -1, A + top, lda, B, columns, 1, C + top, ldc
        )
        top = bottom


cdef wide _scale(double* out, double* L, Py_ssize_t height, double* pivot, int rows, int width) noexcept nogil:
    """Pack L D."""
    cdef Py_ssize_t i, k
    cdef double d
    for k in range(width):
        d = pivot[k]
        for i in range(rows):
            out[k * rows + i] = L[k * height + i] * d


cdef inline void _subtract_by_loops(
    Slice* s, double* L, Py_ssize_t height, double* pivot, int width, int skipped, int rows, int* column_of, int columns
) noexcept nogil:
    cdef int* place = s.lane.places
    cdef Py_ssize_t i, c, k
    cdef double* column
    cdef double* left
    cdef double a, b
    for c in range(columns):
        column = s.target.value + <Py_ssize_t>(column_of[c] - s.target.first) * s.target.height
        for k in range(0, width - 1, 2):
            left, a, b = L + k * height + skipped, L[k * height + c] * pivot[k], L[(k + 1) * height + c] * pivot[k + 1]
            for i in range(max(c - skipped, 0), rows):
                column[place[i]] -= left[i] * a + left[height + i] * b
        if width % 2:
            left, a = L + (width - 1) * height + skipped, L[(width - 1) * height + c] * pivot[width - 1]
            for i in range(max(c - skipped, 0), rows):
                column[place[i]] -= left[i] * a


cdef contracted _subtract_by_tiles(
    Slice* s, double* L, Py_ssize_t height, double* pivot, int width, int skipped, int rows, int* column_of, int columns
) noexcept nogil:
    cdef Band band
    cdef Py_ssize_t j, k, c, left = 0
    cdef double* weights
    band.L, band.height, band.depth = L + skipped, height, width
    band.place, band.weights = s.lane.places, s.lane.scaled
    while left < columns:
        band.columns, band.diagonal = min(columns - left, BAND), left - skipped
        for j in range((band.columns + TILE - 1) // TILE * TILE):
            # The last tile is filled up with copies of the last column.
            c, weights = min(left + j, columns - 1), band.weights + j // TILE * TILE * width + j % TILE
            band.column[j] = s.target.value + <Py_ssize_t>(column_of[c] - s.target.first) * s.target.height
            for k in range(width):
                weights[k * TILE] = L[k * height + c] * pivot[k]
        subtract_band(&band, rows)
        left += BAND


cdef wide _subtract_by_blas(
    Slice* s, double* L, int height, int depth, int rows, int* column_of, int columns
) noexcept nogil:
    cdef Panel* t = &s.target
    cdef int* place = s.lane.places
    cdef double* column = t.value + <Py_ssize_t>(column_of[0] - t.first) * t.height
    cdef double* product = s.lane.product
    cdef Py_ssize_t i, c, first = 0
    if place[rows - 1] - place[0] == rows - 1 and column_of[columns - 1] - column_of[0] == columns - 1:
        first = column_of[0] - t.first - place[0]
        _subtract_lower(rows, columns, depth, first, L, height, s.lane.scaled, column + place[0], t.height)
        return
    multiply_blocks(rows, columns, depth, 1, L, height, s.lane.scaled, columns, 0, product, rows)
    for c in range(columns):
        column = t.value + <Py_ssize_t>(column_of[c] - t.first) * t.height
        while first < rows and place[first] < column_of[c] - t.first:  # above the diagonal
            first += 1
        for i in range(first, rows):
            column[place[i]] -= product[c * rows + i]


cdef wide _eliminate(
    Factoring* f, int j, Panel* t, int left, int right, int top, int bottom, Lane* lane
) noexcept nogil:
    """Turn rows top to bottom of these columns into L: the left half, its update of the right half, the right half.

    With top = 0 the pivots are found on the way; otherwise the square is finished already.
    """
    cdef Py_ssize_t i, c, k, start, height = t.height
    cdef int middle = left + (right - left + LOOPED_WIDTH) // (2 * LOOPED_WIDTH) * LOOPED_WIDTH
    cdef double* pivot = f.pivot + t.first
    cdef double* column
    cdef double* earlier
    cdef double weight
    if right - left > LOOPED_WIDTH and (bottom - top) * (right - left) * (right - left) > 4 * LEAST_FOR_BLAS:
        _eliminate(f, j, t, left, middle, top, bottom, lane)
        start, earlier = max(top, middle), t.value + left * height
        _scale(lane.scaled, earlier + middle, height, pivot + left, right - middle, middle - left)
        column = t.value + middle * height + start
        multiply_blocks(
            bottom - start, right - middle, middle - left, -1, earlier + start, height, lane.scaled, right - middle,
            1, column, height,
        )
        _eliminate(f, j, t, middle, right, top, bottom, lane)
        return
    for c in range(left, right):
        column, start = t.value + c * height, max(top, c)
        for k in range(left, c):
            earlier = t.value + k * height
            weight = earlier[c] * pivot[k]
            for i in range(start, bottom):
                column[i] -= weight * earlier[i]
        if top == 0:
            pivot[c] = column[c] if 0 < column[c] * f.sign[t.first + c] < INFINITY else _regularized(f, j, t, c, lane)
            column[c], start = 1 / pivot[c], c + 1
        weight = column[c]
        for i in range(start, bottom):
            column[i] *= weight


cdef double _regularized(Factoring* f, int j, Panel* t, Py_ssize_t c, Lane* lane) noexcept nogil:
    """A pivot of the right sign in place of one that rounding has turned."""
    cdef Py_ssize_t k
    if not lane.has_terms:
        _sum_pivot_terms(f, j, t, lane.terms)
        lane.has_terms = True
    cdef double terms = lane.terms[c], found = fabs(t.value[c * t.height + c])
    for k in range(c):
        terms += t.value[k * t.height + c] * t.value[k * t.height + c] * fabs(f.pivot[t.first + k])
    lane.regularized += 1
    if not 0 < terms + found < INFINITY:
        f.is_stopped = True
    return f.sign[t.first + c] * regularized_size(found, terms)


cdef void _sum_pivot_terms(Factoring* f, int j, Panel* t, double* terms) noexcept nogil:
    """The magnitudes that the matrix and the earlier panels have put on this panel's diagonal."""
    cdef Py_ssize_t u, i, k
    cdef Panel source
    cdef double* L
    for i in range(t.width):
        terms[i] = fabs(f.matrix.value[f.matrix.start[t.first + i]])
    for u in range(f.update_start[j], f.update_start[j + 1]):
        source = panel_at(&f.layout, f.value, f.update[u].source)
        for k in range(source.width):
            L = source.value + k * source.height + source.width
            for i in range(f.update[u].begin, f.update[u].end):
                terms[source.row[i] - t.first] += L[i] * L[i] * fabs(f.pivot[source.first + k])
