"""Turns the rows of an assembled panel into L, a few columns at a time. L's diagonal holds 1 / D."""

from libc.math cimport INFINITY, fabs

from sparseqp._base.wide cimport contracted, unrolled
from sparseqp._linsolve.pivots cimport regularized_size
from sparseqp._linsolve.supernodal.panels cimport Panel, panel_at
from sparseqp._linsolve.supernodal.product cimport Block, Product, subtract_product
from sparseqp._linsolve.supernodal.quads cimport NO_QUAD, entry_of, put_quad, quad, quad_at, quad_of, transpose

cdef enum:
    STEP = 8  # columns: those of a tile
    # So many rows stay in the second cache while the steps go by. The first lot must hold the whole square.
    LOT = 192


cdef void eliminate(Factoring* f, int j, int top, int bottom, Lane* lane) noexcept nogil:
    """With top = 0 the pivots are found on the way; otherwise the square is finished already."""
    cdef Panel t = panel_at(&f.layout, f.value, j)
    cdef Py_ssize_t i
    lane.has_terms = False
    if t.width == 1:
        if top == 0:
            _finish_row(f, j, &t, 0, 0, 1, lane)
        for i in range(max(top, 1), bottom):
            t.value[i] *= t.value[0]
        return
    while top < bottom:
        _eliminate_lot(f, j, &t, top, min(top + LOT, bottom), lane)
        top += LOT


cdef contracted _eliminate_lot(Factoring* f, int j, Panel* t, int top, int bottom, Lane* lane) noexcept nogil:
    cdef Py_ssize_t i, right, start, left = 0, width = t.width
    cdef Product p
    if width > STEP:
        p.pivot, p.width, p.target, p.first = f.pivot + t.first, width, t.value, 0
        for i in range(bottom - top):
            lane.places[i] = top + i
        for i in range(width):
            lane.columns[i] = i
    while left < width:
        right, start = min(left + STEP, width), max(top, left)
        if left:
            p.left = Block(t.value + start * width, bottom - start, width, 1)
            p.right = Block(t.value + left * width, right - left, width, 1)
            p.depth, p.place, p.column = left, lane.places + start - top, lane.columns + left
            subtract_product(&p, &lane.room)
        if top == 0:
            _finish_square(f, j, t, left, right, lane)
        if right - left == STEP:
            _substitute(t, left, STEP, max(top, right), bottom)
        else:
            _substitute(t, left, right - left, max(top, right), bottom)
        left = right


cdef inline unrolled _finish_square(
    Factoring* f, int j, Panel* t, Py_ssize_t left, Py_ssize_t right, Lane* lane
) noexcept nogil:
    """That on the diagonal of these columns. Its rows are spelled out, so that each has loops of a fixed length."""
    _finish_row(f, j, t, left, 0, right, lane)
    _finish_row(f, j, t, left, 1, right, lane)
    _finish_row(f, j, t, left, 2, right, lane)
    _finish_row(f, j, t, left, 3, right, lane)
    _finish_row(f, j, t, left, 4, right, lane)
    _finish_row(f, j, t, left, 5, right, lane)
    _finish_row(f, j, t, left, 6, right, lane)
    _finish_row(f, j, t, left, 7, right, lane)


cdef inline unrolled _finish_row(
    Factoring* f, int j, Panel* t, Py_ssize_t left, Py_ssize_t i, Py_ssize_t right, Lane* lane
) noexcept nogil:
    cdef Py_ssize_t c, k, width = t.width, own = left + i
    cdef double* square = t.value + left * width + left
    cdef double* row = square + i * width
    cdef double[STEP] unscaled
    if own >= right:
        return
    cdef double pivot = row[i]
    for c in range(i):
        unscaled[c] = row[c]
        for k in range(c):
            unscaled[c] -= unscaled[k] * square[c * width + k]
        row[c] = unscaled[c] * square[c * width + c]
        pivot -= row[c] * unscaled[c]
    if not 0 < pivot * f.sign[t.first + own] < INFINITY:
        pivot = _regularized(f, j, t, own, fabs(pivot), lane)
    f.pivot[t.first + own], row[i] = pivot, 1 / pivot


cdef inline unrolled _substitute(
    Panel* t, Py_ssize_t left, Py_ssize_t columns, Py_ssize_t top, Py_ssize_t bottom
) noexcept nogil:
    """Solve with the square of these columns, four rows in a quad. The last is filled up with copies of a row."""
    cdef Py_ssize_t i, c, k, width = t.width
    cdef double* square = t.value + left * width + left
    cdef (double*)[4] row
    cdef quad[STEP] x
    for c in range(STEP):
        x[c] = NO_QUAD
    while top < bottom:
        for i in range(4):
            row[i] = t.value + min(top + i, bottom - 1) * width + left
        _read_columns(x, row, 0, columns)
        _read_columns(x + 4, row, 4, columns)
        for c in range(1, STEP):
            if c < columns:
                for k in range(c):
                    x[c] -= x[k] * square[c * width + k]
        for c in range(STEP):
            if c < columns:
                x[c] *= square[c * width + c]
        _write_columns(x, row, 0, columns)
        _write_columns(x + 4, row, 4, columns)
        top += 4


cdef inline unrolled _read_columns(quad* x, double** row, Py_ssize_t at, Py_ssize_t columns) noexcept nogil:
    cdef Py_ssize_t i
    if at + 4 <= columns:
        for i in range(4):
            x[i] = quad_at(row[i] + at)
        transpose(x)
        return
    for i in range(3):
        if at + i < columns:
            x[i] = quad_of(row[0][at + i], row[1][at + i], row[2][at + i], row[3][at + i])


cdef inline unrolled _write_columns(quad* x, double** row, Py_ssize_t at, Py_ssize_t columns) noexcept nogil:
    cdef Py_ssize_t i, c
    if at + 4 <= columns:
        transpose(x)
        for i in range(4):
            put_quad(row[i] + at, x[i])
        return
    for c in range(3):
        if at + c < columns:
            for i in range(4):
                row[i][at + c] = entry_of(x[c], i)


cdef double _regularized(Factoring* f, int j, Panel* t, Py_ssize_t c, double found, Lane* lane) noexcept nogil:
    """A pivot of the right sign in place of one that rounding has turned."""
    cdef Py_ssize_t k
    if not lane.has_terms:
        _sum_pivot_terms(f, j, t, lane.terms)
        lane.has_terms = True
    cdef double terms = lane.terms[c]
    for k in range(c):
        terms += t.value[c * t.width + k] * t.value[c * t.width + k] * fabs(f.pivot[t.first + k])
    lane.regularized += 1
    if not 0 < terms + found < INFINITY:
        f.is_broken = True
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
        for i in range(f.update[u].begin, f.update[u].end):
            L = source.value + (source.width + i) * source.width
            for k in range(source.width):
                terms[source.row[i] - t.first] += L[k] * L[k] * fabs(f.pivot[source.first + k])
