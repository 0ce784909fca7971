# A thin update, multiplied in registers and subtracted straight from its scattered target.
#
# BLAS would copy both factors, and write a product that must be read again to be scattered. On a thin source those
# passes take longer than the multiplying.

from sparseqp._base.wide cimport unrolled

cdef extern from *:
    """
    #define NO_QUAD ((quad){0})
    #define SUBTRACT_QUAD(x, amount) (*(quad*)(x) -= (amount))
    #define ENTRY(x, k) (x)[k]
    """
    ctypedef double quad  # four numbers; times a double, each is multiplied
    quad NO_QUAD
    quad quad_at "QUAD"(double* x) noexcept nogil
    void subtract_quad "SUBTRACT_QUAD"(double* x, quad amount) noexcept nogil
    double entry_of "ENTRY"(quad x, int k) noexcept nogil

cdef enum:
    TILE = 4  # columns of a tile; it has one, four or eight rows
    BAND = 32  # columns that use some rows of the source while those are in the first cache

# The rows of a source, and a band of the target's columns that they are subtracted from.
cdef struct Band:
    double* L
    Py_ssize_t height, depth
    int* place  # of each row in the target
    double* weights  # L D at the columns' own rows, tile by tile: TILE numbers for each column of the source
    Py_ssize_t columns, diagonal  # the first column's own row, which may be negative
    double* column[BAND]


cdef inline unrolled subtract_band(Band* band, Py_ssize_t bottom) noexcept nogil:
    cdef Py_ssize_t top = max(band.diagonal, 0)
    while top + 8 <= bottom:
        _subtract_rows(band, top, 8)
        top += 8
    if top + 4 <= bottom:
        _subtract_rows(band, top, 4)
        top += 4
    while top < bottom:
        _subtract_rows(band, top, 1)
        top += 1


cdef inline unrolled _subtract_rows(Band* band, Py_ssize_t top, int rows) noexcept nogil:
    cdef Py_ssize_t left = 0, right = min(band.columns, top + rows - band.diagonal)
    while left < right:
        if rows == 1:
            _subtract_row(band, top, left, right - left)
        else:
            _subtract_tile(band, top, rows == 8, left, right - left)
        left += TILE


cdef inline unrolled _subtract_tile(
    Band* band, Py_ssize_t top, bint is_tall, Py_ssize_t left, Py_ssize_t columns
) noexcept nogil:
    cdef quad[TILE] upper, lower
    cdef double* L = band.L + top
    cdef double* weight = band.weights + left * band.depth
    cdef Py_ssize_t c, _
    for c in range(TILE):
        upper[c] = lower[c] = NO_QUAD
    for _ in range(band.depth):
        for c in range(TILE):
            upper[c] += quad_at(L) * weight[c]
            if is_tall:
                lower[c] += quad_at(L + 4) * weight[c]
        L, weight = L + band.height, weight + TILE
    _scatter(upper, band.column + left, columns, band.place + top)
    if is_tall:
        _scatter(lower, band.column + left, columns, band.place + top + 4)


cdef inline unrolled _scatter(quad* product, double** column, Py_ssize_t columns, int* place) noexcept nogil:
    cdef Py_ssize_t c, i
    cdef Py_ssize_t[4] row = [place[0], place[1], place[2], place[3]]
    if row[3] - row[0] == 3:
        for c in range(TILE):
            if c < columns:
                subtract_quad(column[c] + row[0], product[c])
        return
    for c in range(TILE):
        if c < columns:
            for i in range(4):
                column[c][row[i]] -= entry_of(product[c], i)


cdef inline unrolled _subtract_row(Band* band, Py_ssize_t row, Py_ssize_t left, Py_ssize_t columns) noexcept nogil:
    cdef quad product = NO_QUAD
    cdef Py_ssize_t c, k
    for k in range(band.depth):
        product += quad_at(band.weights + left * band.depth + TILE * k) * band.L[k * band.height + row]
    for c in range(TILE):
        if c < columns:
            band.column[left + c][band.place[row]] -= entry_of(product, c)
