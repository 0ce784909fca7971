# The contract of an update L D Lᵀ. Each `by_*` module keeps it, for one kind of processor.

from sparseqp._linsolve.etree cimport WIDEST_PANEL
from sparseqp._linsolve.supernodal.panels cimport TALLEST

# Entry (i, k) is at value[i · row_step + k · depth_step]. One of the steps is 1.
cdef struct Block:
    double* value
    Py_ssize_t rows, row_step, depth_step

# target[place[i], column[j] − first] −= Σₖ left[i, k] · pivot[k] · right[j, k], in a target that is stored by rows.
# Places and columns ascend. What lies above the target's diagonal may or may not be subtracted.
cdef struct Product:
    Block left, right
    double* pivot
    Py_ssize_t depth, width
    double* target
    int* place
    int* column
    int first

ctypedef void (*Subtraction)(Product* p, Room* room) noexcept nogil

cdef struct Room:
    Subtraction subtract
    double weights[(WIDEST_PANEL + 16) * WIDEST_PANEL + 8]  # the right factor times the pivots, in whole tiles
    double product[TALLEST * WIDEST_PANEL]  # only BLAS touches it


cdef inline void subtract_product(Product* p, Room* room) noexcept nogil:
    room.subtract(p, room)


cdef inline double* aligned_weights(Room* room) noexcept nogil:
    """From the start of a line of the cache."""
    return <double*>((<size_t>&room.weights[0] | 63) + 1)
