"""Large updates by SciPy's BLAS, for processors whose registers our own tiles do not fill."""

from scipy.linalg.cython_blas cimport dgemm

from sparseqp._base.wide cimport wide
from sparseqp._linsolve.supernodal.by_quads cimport subtract_by_quads
from sparseqp._linsolve.supernodal.product cimport Product, Room

cdef enum:
    # BLAS repays its copies if the product has this many rows, columns and terms.
    LEAST_FOR_BLAS = 48

SUBTRACTION = <size_t>_subtract  # an address, so that the other kernels need not load BLAS


cdef void _subtract(Product* p, Room* room) noexcept nogil:
    if min(p.left.rows, p.right.rows, p.depth) < LEAST_FOR_BLAS:
        subtract_by_quads(p, room)
    else:
        _subtract_by_dgemm(p, room)


cdef wide _subtract_by_dgemm(Product* p, Room* room) noexcept nogil:
    """To BLAS, which stores by columns, each of these matrices is its transpose."""
    cdef int rows = p.left.rows, columns = p.right.rows, depth = p.depth, width = p.width
    cdef int stride = max(p.left.row_step, p.left.depth_step)
    cdef char* how = b"N" if p.left.depth_step == 1 else b"T"
    cdef double minus = -1, keep = 1
    cdef double* out = p.target + p.place[0] * p.width + p.column[0] - p.first
    cdef double* row
    cdef Py_ssize_t i, j, k
    for j in range(columns):
        row = p.right.value + j * p.right.row_step
        for k in range(depth):
            room.weights[j * depth + k] = row[k * p.right.depth_step] * p.pivot[k]
    if p.place[rows - 1] - p.place[0] >= rows or p.column[columns - 1] - p.column[0] >= columns:
        out, keep, width = room.product, 0, columns
    dgemm(b"T", how, &columns, &rows, &depth, &minus, room.weights, &depth, p.left.value, &stride, &keep, out, &width)
    for i in range(0 if keep else rows):
        out = p.target + p.place[i] * p.width - p.first
        for j in range(columns):
            out[p.column[j]] += room.product[i * columns + j]
