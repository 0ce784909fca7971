"""Brings the matrix, and the updates of earlier panels, to a slice of a panel's rows."""

from libc.string cimport memcpy, memset

from sparseqp._base.runs cimport search
from sparseqp._base.wide cimport apart, unrolled
from sparseqp._linsolve.etree cimport WIDEST_PANEL
from sparseqp._linsolve.supernodal.panels cimport ALIKE, PADDED, Panel, Update, panel_at
from sparseqp._linsolve.supernodal.product cimport Block, Product, subtract_product
from sparseqp._linsolve.supernodal.quads cimport LINE, prefetch
from sparseqp._linsolve.supernodal.state cimport BATCH_WIDTH

cdef enum:
    # Plain loops take an update from up to so many columns, if it has up to so many entries or just one column.
    LOOPED_DEPTH = 4
    LOOPED_AREA = 48
    # A well-filled panel is loaded so many entries at a time, which stay in the first cache while its columns go by.
    LOADED = 3072

# Rows top to bottom of a target, counted from its first.
cdef struct Slice:
    Panel target
    int top, bottom
    Lane* lane


cdef void assemble(Factoring* f, int j, int top, int bottom, int begin, int end, Lane* lane) noexcept nogil:
    """Apply these of panel j's updates to these of its rows. Before the first, load them from the matrix."""
    cdef Slice s = Slice(panel_at(&f.layout, f.value, j), top, bottom, lane)
    cdef Update* update = f.update + f.update_start[j] + begin
    cdef Update* stop = f.update + f.update_start[j] + end
    cdef int i
    for i in range(top, bottom):
        lane.place[_row_at(&s.target, i)] = i
    if begin == 0:
        _load(f, &s)
    while update < stop:
        if update + 4 < stop:
            _fetch(f, update)
        if update.kind == PADDED:
            update = _apply_padded(f, &s, update, stop)
        elif update + 1 < stop and update[1].kind == ALIKE:
            update = _apply_alike(f, &s, update, stop)
        else:
            _apply(f, &s, update)
            update += 1


cdef inline unrolled _fetch(Factoring* f, Update* update) noexcept nogil:
    """Sources lie far apart, so the coming ones are fetched in two steps: where they are, and then what they hold."""
    cdef int later = update[4].source
    prefetch(f.layout.first + later)
    prefetch(f.layout.row_start + later)
    prefetch(f.layout.value_start + later)
    cdef Panel source = panel_at(&f.layout, f.value, update[2].source)
    cdef double* L = source.value + <Py_ssize_t>(source.width + update[2].begin) * source.width
    prefetch(source.row + update[2].begin)
    prefetch(f.pivot + source.first)
    prefetch(L)
    prefetch(L + LINE)


cdef inline int _row_at(Panel* panel, int place) noexcept nogil:
    return panel.first + place if place < panel.width else panel.row[place - panel.width]


cdef inline (int, int) _within(Slice* s, int* row, int low, int high) noexcept nogil:
    """Those of these ascending rows that lie in the slice."""
    if s.top:
        if row[high - 1] < _row_at(&s.target, s.top):
            return high, high
        low = search(row, low, high, _row_at(&s.target, s.top))
    if s.bottom < s.target.height:
        high = search(row, low, high, _row_at(&s.target, s.bottom))
    return low, high


cdef apart _load(Factoring* f, Slice* s) noexcept nogil:
    cdef Panel* t = &s.target
    cdef int* start = f.matrix.start + t.first
    cdef int* row = f.matrix.row
    cdef int* place = s.lane.place
    cdef int[WIDEST_PANEL] cursor
    cdef Py_ssize_t c, e, i, end, last, bottom, top = s.top, width = t.width
    cdef Py_ssize_t lot = LOADED // width if 8.0 * (start[width] - start[0]) > width * t.height else t.height
    cdef double* value = f.matrix.value
    cdef double* out
    for c in range(width):
        cursor[c] = search(row, start[c], start[c + 1], _row_at(t, top)) if top else start[c]
    while top < s.bottom:
        bottom = min(top + lot, s.bottom)
        memset(t.value + top * width, 0, (bottom - top) * width * sizeof(double))
        last = _row_at(t, bottom - 1)
        for c in range(width):
            e, end, out = cursor[c], start[c + 1], t.value + c
            if end - start[c] == t.height - c:  # the column has no fill, so its rows are the panel's
                for i in range(max(top, c), bottom):
                    out[i * width] = value[start[c] - c + i]
                continue
            while e < end and row[e] <= last:
                out[place[row[e]] * width] = value[e]
                e += 1
            cursor[c] = e
        top = bottom


cdef inline void _apply(Factoring* f, Slice* s, Update* update) noexcept nogil:
    cdef Panel source = panel_at(&f.layout, f.value, update.source)
    cdef int low, high
    low, high = _within(s, source.row, update.begin, source.below)
    cdef Py_ssize_t depth = source.width, rows = high - low, columns = min(update.end, high) - update.begin
    cdef double* L = source.value + depth * depth
    if rows == 0:
        return
    if depth > LOOPED_DEPTH or (columns > 1 and rows * columns > LOOPED_AREA):
        _subtract(
            s, Block(L + low * depth, rows, depth, 1), Block(L + update.begin * depth, columns, depth, 1),
            f.pivot + source.first, depth, source.row + low, source.row + update.begin,
        )
    elif depth == 1:
        _subtract_by_loops(s, L, f.pivot + source.first, 1, source.row, update.begin, columns, low, high)
    elif depth == 2:
        _subtract_by_loops(s, L, f.pivot + source.first, 2, source.row, update.begin, columns, low, high)
    elif depth == 3:
        _subtract_by_loops(s, L, f.pivot + source.first, 3, source.row, update.begin, columns, low, high)
    else:
        _subtract_by_loops(s, L, f.pivot + source.first, 4, source.row, update.begin, columns, low, high)


cdef inline unrolled _subtract_by_loops(
    Slice* s, double* L, double* pivot, Py_ssize_t depth, int* row, Py_ssize_t begin, Py_ssize_t columns,
    Py_ssize_t low, Py_ssize_t high,
) noexcept nogil:
    cdef double[LOOPED_DEPTH] weight
    cdef Py_ssize_t i, c, k, width = s.target.width
    cdef int* place = s.lane.place
    cdef double* column
    cdef double total
    for c in range(begin, begin + columns):
        column = s.target.value + row[c] - s.target.first
        for k in range(depth):
            weight[k] = L[c * depth + k] * pivot[k]
        for i in range(max(c, low), high):
            total = L[i * depth] * weight[0]
            for k in range(1, depth):
                total += L[i * depth + k] * weight[k]
            column[place[row[i]] * width] -= total


cdef inline void _subtract(
    Slice* s, Block left, Block right, double* pivot, Py_ssize_t depth, int* row, int* column
) noexcept nogil:
    cdef Panel* t = &s.target
    cdef Product product = Product(left, right, pivot, depth, t.width, t.value, &s.lane.places[0], column, t.first)
    cdef Py_ssize_t i
    for i in range(left.rows):
        s.lane.places[i] = s.lane.place[row[i]]
    subtract_product(&product, &s.lane.room)


cdef inline Block _batch(double* room, Py_ssize_t rows) noexcept nogil:
    """Its columns are an odd number of lines apart, so that a row is spread over the whole cache."""
    return Block(room, rows, 1, ((rows + LINE - 1) // LINE | 1) * LINE)


cdef inline void _copy_column(double* out, double* L, Py_ssize_t rows, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t i
    if width == 1:
        memcpy(out, L, rows * sizeof(double))
    else:
        for i in range(rows):
            out[i] = L[i * width]


cdef Update* _apply_alike(Factoring* f, Slice* s, Update* update, Update* stop) noexcept nogil:
    """Subtract a batch of sources with the same rows as one product. Returns the next update."""
    cdef Panel source = panel_at(&f.layout, f.value, update.source)
    cdef int* column = source.row + update.begin
    cdef int low, high
    low, high = _within(s, column, 0, source.below - update.begin)
    cdef Block left = _batch(s.lane.left, high - low)
    cdef Block right = _batch(s.lane.right, min(update.end - update.begin, high))
    cdef Py_ssize_t k, width, depth = 0
    cdef double* L
    while update < stop and (depth == 0 or update.kind == ALIKE):
        source = panel_at(&f.layout, f.value, update.source)
        width = source.width
        if depth + width > BATCH_WIDTH:
            break
        L = source.value + (width + update.begin) * width
        for k in range(width if low < high else 0):
            _copy_column(left.value + (depth + k) * left.depth_step, L + low * width + k, left.rows, width)
            _copy_column(right.value + (depth + k) * right.depth_step, L + k, right.rows, width)
            s.lane.pivots[depth + k] = f.pivot[source.first + k]
        depth, update = depth + width, update + 1
    if low < high:
        _subtract(s, left, right, s.lane.pivots, depth, column + low, column)
    return update


cdef Update* _apply_padded(Factoring* f, Slice* s, Update* update, Update* stop) noexcept nogil:
    """Spread a batch of sources over all the slice's rows, and subtract it as one product. Returns the next update."""
    cdef Panel* t = &s.target
    cdef Lane* lane = s.lane
    cdef Block left = _batch(lane.left, s.bottom - s.top), right = _batch(lane.right, min(t.width, s.bottom))
    cdef Py_ssize_t i, k, width, depth = 0
    cdef int low, high
    cdef Panel source
    cdef double* L
    cdef double* out
    if s.top == 0:  # the columns' own rows are then among the slice's
        right.value, right.depth_step = left.value, left.depth_step
    while update < stop and update.kind == PADDED:
        source = panel_at(&f.layout, f.value, update.source)
        width = source.width
        if depth + width > BATCH_WIDTH:
            break
        if update + 4 < stop:
            _fetch(f, update)
        low, high = _within(s, source.row, update.begin, source.below)
        for k in range(width if low < high else 0):
            L, out = source.value + width * width + k, left.value + depth * left.depth_step
            if high - low == left.rows:
                _copy_column(out, L + low * width, left.rows, width)
            else:
                memset(out, 0, left.rows * sizeof(double))
                for i in range(low, high):
                    out[lane.place[source.row[i]] - s.top] = L[i * width]
            if s.top:
                out = right.value + depth * right.depth_step
                memset(out, 0, right.rows * sizeof(double))
                for i in range(update.begin, min(update.end, high)):
                    out[source.row[i] - t.first] = L[i * width]
            lane.pivots[depth], depth = f.pivot[source.first + k], depth + 1
        update += 1
    for i in range(left.rows):
        lane.places[i] = s.top + i
    for i in range(right.rows):
        lane.columns[i] = i
    cdef Product product = Product(
        left, right, &lane.pivots[0], depth, t.width, t.value, &lane.places[0], &lane.columns[0], 0
    )
    if depth:
        subtract_product(&product, &lane.room)
    return update
