"""Updates in the 32 registers of AVX-512: tiles of eight rows by three *octets* of columns.

The tall factor is read where it lies, and the other is packed without gaps. Each octet of sums is subtracted through
one or more masked *windows* on the target.
"""

from sparseqp._linsolve.etree cimport WIDEST_PANEL
from sparseqp._linsolve.supernodal.by_quads cimport subtract_by_quads
from sparseqp._linsolve.supernodal.octets cimport has_octets, in_octets, mask_of, masked_at, octet, octet_at, octet_of
from sparseqp._linsolve.supernodal.octets cimport picked, put_masked, put_octet, transpose_octets, unrolled_in_octets
from sparseqp._linsolve.supernodal.product cimport Product, Room, aligned_weights
from sparseqp._linsolve.supernodal.quads cimport LINE, prefetch, prefetch_lines

cdef enum:
    TILE_ROWS = 8
    TILE_OCTETS = 3
    TILE_COLUMNS = 24
    FETCHED = 24  # lines with each tile: enough for the next rows of the widest source, over six tiles
    # Fewer columns fit a quad. And in a target narrower than an octet, each row's window would wait for the last.
    LEAST_COLUMNS = 5
    LEAST_WIDTH = 8

cdef struct Window:
    int column, mask
    long long lanes[8]  # of the octet, for each column in the mask

cdef struct Octets:
    Py_ssize_t count
    double* weights  # for each tile and each k, its columns
    int window_start[(WIDEST_PANEL >> 3) + 1]
    Window window[WIDEST_PANEL >> 2]  # each has eight columns of the target to itself, or ends an octet

IS_SUPPORTED = has_octets()
SUBTRACTION = <size_t>_subtract


cdef void _subtract(Product* p, Room* room) noexcept nogil:
    if p.right.rows < LEAST_COLUMNS or p.width < LEAST_WIDTH:
        subtract_by_quads(p, room)
    else:
        _subtract_by_tiles(p, room)


cdef in_octets _subtract_by_tiles(Product* p, Room* room) noexcept nogil:
    cdef Octets octets
    cdef Py_ssize_t q, top = 0, rows = p.left.rows
    octets.count, octets.weights = (p.right.rows + 7) >> 3, aligned_weights(room)
    _choose_windows(p, &octets)
    for q in range(octets.count):
        _pack(p, q, octets.weights + q // TILE_OCTETS * TILE_COLUMNS * p.depth + q % TILE_OCTETS * 8)
    while rows - top > TILE_ROWS // 2:
        _subtract_rows(p, &octets, top, TILE_ROWS)
        top += TILE_ROWS
    if rows > top:
        _subtract_rows(p, &octets, top, TILE_ROWS // 2)


cdef inline unrolled_in_octets _choose_windows(Product* p, Octets* octets) noexcept nogil:
    cdef Window* window = octets.window
    cdef Py_ssize_t q, end, lane, j = 0
    cdef int first, mask
    for q in range(octets.count):
        octets.window_start[q], end = window - octets.window, min(8 * q + 8, p.right.rows)
        while j < end:
            first, mask = p.column[j], 0
            if j + 8 == end and p.column[j + 7] == first + 7:
                mask, j = mask_of(8), end
            while j < end and p.column[j] < first + 8:
                lane = p.column[j] - first
                window.lanes[lane], mask, j = j & 7, mask | 1 << lane, j + 1
            window.column, window.mask = first - p.first, mask
            window += 1
    octets.window_start[octets.count] = window - octets.window


cdef inline unrolled_in_octets _pack(Product* p, Py_ssize_t q, double* out) noexcept nogil:
    """One of the right factor's two steps is 1. Lanes past its last row hold what no window takes."""
    cdef Py_ssize_t i, k = 0, depth = p.depth, step = p.right.row_step, rows = p.right.rows - 8 * q
    cdef double* source = p.right.value + 8 * q * step
    cdef octet[8] x
    cdef octet pivots
    cdef int mask = mask_of(rows)
    if p.right.depth_step != 1:
        for k in range(depth):
            put_octet(out + TILE_COLUMNS * k, masked_at(source + k * p.right.depth_step, mask) * octet_of(p.pivot[k]))
        return
    while k < depth:
        mask = mask_of(depth - k)
        pivots = masked_at(p.pivot + k, mask)
        for i in range(8):
            x[i] = masked_at(source + min(i, rows - 1) * step + k, mask) * pivots
            prefetch(source + (i + 8) * step + k)
        transpose_octets(x)
        for i in range(8):
            if k + i < depth:
                put_octet(out + TILE_COLUMNS * (k + i), x[i])
        k += 8


cdef inline unrolled_in_octets _subtract_rows(
    Product* p, Octets* octets, Py_ssize_t top, Py_ssize_t height
) noexcept nogil:
    """Missing rows are copies of the last, and so write what it writes."""
    cdef (double*)[TILE_ROWS] left, target
    cdef Py_ssize_t i, row, q = 0, count = octets.count
    for i in range(height):
        row = min(top + i, p.left.rows - 1)
        left[i], target[i] = p.left.value + row * p.left.row_step, p.target + p.place[row] * p.width
    while count and p.column[8 * count - 8] - p.first > p.place[row]:  # above the diagonal
        count -= 1
    # The next rows of the left factor are fetched meanwhile, a share with each tile.
    cdef double* ahead = left[0] + height * p.left.row_step
    cdef double* end = ahead + height * p.left.row_step
    while q < count:
        ahead = prefetch_lines(ahead, end, FETCHED if count > 12 else 2 * FETCHED)
        if q + 2 < count:
            _subtract_tile(p, octets, q, 3, left, target, height)
        elif q + 1 < count:
            _subtract_tile(p, octets, q, 2, left, target, height)
        else:
            _subtract_tile(p, octets, q, 1, left, target, height)
        q += TILE_OCTETS


cdef inline unrolled_in_octets _subtract_tile(
    Product* p, Octets* octets, Py_ssize_t q, Py_ssize_t count, double** left, double** target, Py_ssize_t height
) noexcept nogil:
    cdef octet[TILE_ROWS] first, second, third
    cdef octet entry
    cdef double* weight = octets.weights + 8 * q * p.depth
    cdef double* end = weight + TILE_COLUMNS * p.depth
    cdef Py_ssize_t i, j, k = 0, step = p.left.depth_step
    cdef Py_ssize_t last = p.column[min(8 * (q + count), p.right.rows) - 1] - p.first
    for i in range(height):
        first[i] = second[i] = third[i] = octet_of(0)
        for j in range(count):
            prefetch(target[i] + last - LINE * j)
    while True:
        for i in range(height):
            entry = octet_of(left[i][k])
            first[i] += octet_at(weight) * entry
            if count > 1:
                second[i] += octet_at(weight + 8) * entry
            if count > 2:
                third[i] += octet_at(weight + 16) * entry
        weight, k = weight + TILE_COLUMNS, k + step
        if weight == end:
            break
    _subtract_octet(first, octets, q, target, height)
    if count > 1:
        _subtract_octet(second, octets, q + 1, target, height)
    if count > 2:
        _subtract_octet(third, octets, q + 2, target, height)


cdef inline unrolled_in_octets _subtract_octet(
    octet* sums, Octets* octets, Py_ssize_t q, double** target, Py_ssize_t height
) noexcept nogil:
    """All rows are read before any is written, as they may be copies, or overlap outside the mask."""
    cdef Window* window = octets.window + octets.window_start[q]
    cdef Window* end = octets.window + octets.window_start[q + 1]
    cdef octet[TILE_ROWS] left
    cdef Py_ssize_t i, at = window.column
    cdef int mask
    if window.mask == mask_of(8):
        for i in range(height):
            left[i] = octet_at(target[i] + at) - sums[i]
        for i in range(height):
            put_octet(target[i] + at, left[i])
        return
    while window < end:
        at, mask = window.column, window.mask
        for i in range(height):
            left[i] = masked_at(target[i] + at, mask) - picked(sums[i], window.lanes)
        for i in range(height):
            put_masked(target[i] + at, mask, left[i])
        window += 1
