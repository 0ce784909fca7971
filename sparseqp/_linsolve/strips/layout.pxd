# The storage of a factor in strips: runs of one, two or four columns with one pattern. A strip is stored by rows: first
# its pivots, then its square of L with their inverses on the diagonal, then the rows below.
#
# Strips are in two branches of the elimination tree, which do not touch each other, and then the trunk above both.

cdef enum:
    WIDEST = 4
    LEFT = 0
    RIGHT = 1
    TRUNK = 2

# Where its columns, its rows below, its values and its sources begin. They end where the next strip's begin.
cdef struct Strip:
    int first, rows, values, sources

cdef struct Pattern:
    Strip* strip
    int start[4]  # the first strip of each branch and of the trunk, and their number
    int span[2][2]  # the range of the matrix's entries in which all those of a branch lie; the left has the trunk's
    int* order
    int* row
    int* source  # the earlier strips that have a row among a strip's columns
    int* place  # of each entry of the matrix, among the strips' values


cdef class Strips:
    cdef readonly Py_ssize_t size, count, stored
    cdef object arrays
    cdef Pattern pattern
