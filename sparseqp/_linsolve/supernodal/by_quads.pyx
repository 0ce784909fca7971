"""An update L D Lᵀ, multiplied in registers and subtracted straight from its scattered target.

BLAS would copy both factors, and write a product that must be read again to be scattered. Here the tall factor is read
where it lies, a few rows at a time. The other is packed in *quads*: four columns of the target, side by side if that
takes few zeros.
"""

from sparseqp._base.wide cimport contracted, unrolled
from sparseqp._linsolve.etree cimport WIDEST_PANEL
from sparseqp._linsolve.supernodal.product cimport aligned_weights
from sparseqp._linsolve.supernodal.quads cimport NO_QUAD, entry_of, prefetch, put_quad, quad, quad_at, quad_of
from sparseqp._linsolve.supernodal.quads cimport prefetch_lines, transpose

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__)
    #define quads_fill_registers() __builtin_cpu_supports("fma")
    #else
    #define quads_fill_registers() 0
    #endif
    """
    bint quads_fill_registers()

cdef enum:
    # A tile has so many rows and two quads: twelve sums, which leave four of sixteen registers to the factors.
    TILE_ROWS = 6
    # Subtracting a row of a quad takes as long as so many of its multiply-adds: at once, and entry by entry.
    JOINT_COST = 3
    SCATTERED_COST = 12
    FETCHED = 12  # lines with each tile: enough for the next rows of the widest source, over eight tiles

# A lane is a quarter of a quad.
cdef struct Quads:
    Py_ssize_t count
    double* weights  # for each pair of quads and each k, eight numbers
    int column[WIDEST_PANEL + 4]  # of each lane, in the target
    double* source[WIDEST_PANEL + 4]  # its row of the right factor, or NULL if it only fills a gap
    bint is_joint[WIDEST_PANEL]

FILLS_REGISTERS = quads_fill_registers()
SUBTRACTION = <size_t>subtract_by_quads
cdef double ZEROS[WIDEST_PANEL]


cdef void subtract_by_quads(Product* p, Room* room) noexcept nogil:
    _subtract_by_tiles(p, room)


cdef contracted _subtract_by_tiles(Product* p, Room* room) noexcept nogil:
    cdef Quads quads
    cdef Py_ssize_t top = 0, rows = p.left.rows
    quads.weights = aligned_weights(room)
    _choose_quads(p, &quads)
    _pack(p, &quads)
    while rows - top > 4:
        _subtract_rows(p, &quads, top, TILE_ROWS)
        top += TILE_ROWS
    if rows - top > 2:
        _subtract_rows(p, &quads, top, 4)
    elif rows > top:
        _subtract_rows(p, &quads, top, 2)


cdef inline unrolled _choose_quads(Product* p, Quads* quads) noexcept nogil:
    """Windows on the target that cover the columns, or else the columns four by four, whichever costs less."""
    cdef Py_ssize_t j = 0, q = 0, lane, at, columns = p.right.rows, fewest = (columns + 3) // 4
    cdef Py_ssize_t budget = fewest * (p.depth + SCATTERED_COST) if p.width >= 4 else 0
    while j < columns and budget >= p.depth + JOINT_COST:
        at, budget = min(p.column[j] - p.first, p.width - 4), budget - p.depth - JOINT_COST
        quads.column[4 * q], quads.is_joint[q] = at, True
        for lane in range(4):
            quads.source[4 * q + lane] = NULL
        while j < columns and p.column[j] - p.first < at + 4:
            quads.source[4 * q + p.column[j] - p.first - at] = p.right.value + j * p.right.row_step
            j += 1
        q += 1
    quads.count = q
    if j == columns:
        return
    quads.count = fewest
    for j in range(4 * fewest):
        quads.column[j] = p.column[min(j, columns - 1)] - p.first
        quads.source[j] = p.right.value + j * p.right.row_step if j < columns else NULL
    for q in range(fewest):
        quads.is_joint[q] = 4 * q + 3 < columns and quads.column[4 * q + 3] - quads.column[4 * q] == 3


cdef inline unrolled _pack(Product* p, Quads* quads) noexcept nogil:
    cdef Py_ssize_t q, k, i, depth = p.depth
    cdef (double*)[4] source
    cdef Py_ssize_t[4] step
    cdef quad[4] x
    cdef double* pivot = p.pivot
    cdef double* out
    for q in range(quads.count):
        out, k = quads.weights + (q >> 1) * 8 * depth + (q & 1) * 4, 0
        for i in range(4):
            source[i] = quads.source[4 * q + i] if quads.source[4 * q + i] else &ZEROS[0]
            step[i] = p.right.depth_step if quads.source[4 * q + i] else 0
        while p.right.depth_step == 1 and k + 4 <= depth:
            for i in range(4):
                x[i] = quad_at(source[i] + k) * quad_at(pivot + k)
                prefetch(source[i] + k + 8 * p.right.row_step)
            transpose(x)
            for i in range(4):
                put_quad(out + 8 * (k + i), x[i])
            k += 4
        for i in range(4):
            source[i] += k
        while k < depth:
            put_quad(out + 8 * k, quad_of(source[0][0], source[1][0], source[2][0], source[3][0]) * pivot[k])
            for i in range(4):
                source[i] += step[i]
            k += 1


cdef inline unrolled _subtract_rows(Product* p, Quads* quads, Py_ssize_t top, Py_ssize_t height) noexcept nogil:
    """The last of `height` rows may be missing; it is then multiplied as a copy of the one before, and dropped."""
    cdef (double*)[TILE_ROWS] left, target
    cdef Py_ssize_t i, row, q = 0, count = quads.count
    cdef bint is_short = top + height > p.left.rows
    for i in range(height):
        row = top + i - (is_short and i == height - 1)
        left[i], target[i] = p.left.value + row * p.left.row_step, p.target + p.place[row] * p.width
    while count and quads.column[4 * count - 4] > p.place[row]:  # above the diagonal
        count -= 1
    # The next rows of the left factor are fetched meanwhile, a share with each tile.
    cdef double* ahead = left[0] + height * p.left.row_step
    cdef double* end = ahead + height * p.left.row_step
    while q < count:
        ahead = prefetch_lines(ahead, end, FETCHED if count > 8 else 2 * FETCHED)
        if q + 1 < count:
            _subtract_tile(p, quads, q, 2, left, target, height, is_short)
        else:
            _subtract_tile(p, quads, q, 1, left, target, height, is_short)
        q += 2


cdef inline unrolled _subtract_tile(
    Product* p, Quads* quads, Py_ssize_t q, Py_ssize_t count, double** left, double** target, Py_ssize_t height,
    bint is_short,
) noexcept nogil:
    cdef quad[TILE_ROWS] first, second
    cdef quad a, b
    cdef double* weight = quads.weights + 4 * q * p.depth
    cdef double* end = weight + 8 * p.depth
    cdef Py_ssize_t i, k = 0, step = p.left.depth_step
    for i in range(height):
        first[i] = second[i] = NO_QUAD
        prefetch(target[i] + quads.column[4 * (q + count - 1)] + 3)
    while True:
        a, b = quad_at(weight), quad_at(weight + 4)
        for i in range(height):
            first[i] += a * left[i][k]
            if count == 2:
                second[i] += b * left[i][k]
        weight, k = weight + 8, k + step
        if weight == end:
            break
    _subtract_quads(first, quads, q, target, height, is_short)
    if count == 2:
        _subtract_quads(second, quads, q + 1, target, height, is_short)


cdef inline unrolled _subtract_quads(
    quad* sums, Quads* quads, Py_ssize_t q, double** target, Py_ssize_t height, bint is_short
) noexcept nogil:
    cdef Py_ssize_t i, lane, at = quads.column[4 * q]
    if quads.is_joint[q]:
        for i in range(height):
            if i < height - 1 or not is_short:
                put_quad(target[i] + at, quad_at(target[i] + at) - sums[i])
        return
    for i in range(height):
        if i < height - 1 or not is_short:
            for lane in range(4):
                target[i][quads.column[4 * q + lane]] -= entry_of(sums[i], lane)
