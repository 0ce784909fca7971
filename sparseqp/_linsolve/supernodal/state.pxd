# What the tasks of a factorization share, and what each thread keeps to itself.

from sparseqp._base.arrays cimport Matrix
from sparseqp._linsolve.etree cimport WIDEST_PANEL
from sparseqp._linsolve.supernodal.panels cimport TALLEST, Layout, Update
from sparseqp._linsolve.supernodal.product cimport Room

cdef enum:
    # Narrow panels are gathered in batches of up to this many columns.
    BATCH_WIDTH = 64

cdef struct Factoring:
    Layout layout
    Matrix matrix
    long long* update_start
    Update* update
    double* sign
    double* value
    double* pivot
    bint is_broken

cdef struct Lane:
    int regularized
    bint has_terms
    int* place  # of each row of the matrix, in the panel in hand
    int places[TALLEST]
    int columns[WIDEST_PANEL]
    double terms[WIDEST_PANEL]
    double pivots[BATCH_WIDTH]
    double right[(WIDEST_PANEL + 16) * BATCH_WIDTH]
    double left[(TALLEST + 16) * BATCH_WIDTH]
    Room room
