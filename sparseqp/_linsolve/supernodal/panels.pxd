# The storage of a blocked factor. A panel is a run of columns with one pattern, stored by rows as a rectangle:
# first the square on the diagonal, then the rows below it.

from sparseqp._base.arrays cimport ANY, ints, longs

cdef enum:
    TALLEST = 512  # rows of a panel that are worked on at once

    # How an update is applied: by itself or as the first of its kind, in a batch with the one before as it has the same
    # rows, or in a batch that is padded to the whole target.
    ALONE = 0
    ALIKE = 1
    PADDED = 2

# A row of a table of tasks, and the values of `tasks.Step`.
cdef struct Order:
    int step, subject, top, bottom, begin, end

cdef enum:
    WAIT, FACTOR, ASSEMBLE, ELIMINATE, FORWARD, FORWARD_SLICE, BACKWARD_SLICE, BACKWARD

cdef struct Layout:
    int count
    int* first
    long long* row_start
    int* row
    long long* value_start

cdef struct Panel:
    int first, width, below, height
    int* row  # those below the square, ascending
    double* value

# Rows begin to end of those below the source's square are columns of the target.
cdef struct Update:
    int source, begin, end, kind


cdef inline Layout layout_of(object panels) except *:
    cdef int count = len(panels.first) - 1
    cdef long long* row_start = longs(panels.row_start, count + 1)
    cdef int* row = ints(panels.rows, row_start[count])
    return Layout(count, ints(panels.first, ANY), row_start, row, longs(panels.value_start, count + 1))


cdef inline Panel panel_at(Layout* layout, double* values, Py_ssize_t j) noexcept nogil:
    cdef Panel panel
    panel.first, panel.width = layout.first[j], layout.first[j + 1] - layout.first[j]
    panel.below, panel.row = layout.row_start[j + 1] - layout.row_start[j], layout.row + layout.row_start[j]
    panel.height, panel.value = panel.width + panel.below, values + layout.value_start[j]
    return panel


cdef inline double update_seconds(Panel* source, Update* update) noexcept nogil:
    """On one thread: rough, as it only shares out the work."""
    cdef double columns = update.end - update.begin, rows = source.below - update.begin - (columns - 1) / 2
    return 30e-9 + rows * (columns + 4) * (source.width + 4) * 0.055e-9
