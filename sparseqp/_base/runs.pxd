# Dense data shows as runs of consecutive rows in a column. A loop over a run needs no indices, and is vectorised.

from libc.string cimport memcmp

from sparseqp._base.arrays cimport Matrix
from sparseqp._base.wide cimport gathered, inner, wide

cdef enum:
    # A shorter run does not repay the search for its end.
    LEAST_RUN = 32


cdef inline bint is_run(int* row, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
    """Of a range of ascending rows that is not empty."""
    return row[end - 1] - row[begin] == end - 1 - begin


cdef inline Py_ssize_t run_end(int* row, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
    """Where the run that starts at `begin` ends."""
    cdef Py_ssize_t middle, low = begin + 1
    if is_run(row, begin, end):
        return end
    while low + 1 < end:
        middle = (low + end) // 2
        if is_run(row, begin, middle):
            low = middle
        else:
            end = middle
    return low


cdef inline bint are_alike(Matrix* M, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Whether two columns have the same rows."""
    cdef Py_ssize_t size = M.start[i + 1] - M.start[i]
    if size != M.start[j + 1] - M.start[j]:
        return False
    return memcmp(M.row + M.start[i], M.row + M.start[j], size * sizeof(int)) == 0


cdef inline Py_ssize_t search(int* row, Py_ssize_t low, Py_ssize_t high, int wanted) noexcept nogil:
    """The first place from low to high whose row is at least the wanted one."""
    cdef Py_ssize_t middle
    while low < high:
        middle = (low + high) // 2
        if row[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline wide _sum_long(
    int* row, double* value, Py_ssize_t begin, Py_ssize_t end, double* u, double* out
) noexcept nogil:
    cdef Py_ssize_t count, done = begin
    cdef double total = 0
    if is_run(row, begin, end):
        out[0] = inner(value + begin, u + row[begin], end - begin)
        return
    while begin + LEAST_RUN <= end:
        count = LEAST_RUN
        if is_run(row, begin, begin + LEAST_RUN):
            count = run_end(row, begin, end) - begin
            total += gathered(row, value, done, begin, u) + inner(value + begin, u + row[begin], count)
            done = begin + count
        begin += count
    out[0] = total + gathered(row, value, done, end, u)


cdef inline double summed(int* row, double* value, Py_ssize_t begin, Py_ssize_t end, double* u) noexcept nogil:
    """Σ value[p] · u[row[p]] over a range of ascending rows."""
    cdef double total
    if end - begin < LEAST_RUN:
        return gathered(row, value, begin, end, u)
    _sum_long(row, value, begin, end, u, &total)
    return total


cdef inline wide column_sums(
    int* row, double* value, int* begin, int* end, Py_ssize_t count, double* u, double* out
) noexcept nogil:
    """`summed` for so many ranges."""
    cdef Py_ssize_t j, p, size
    for j in range(count):
        p, size = begin[j], end[j] - begin[j]
        if size <= 1:
            out[j] = value[p] * u[row[p]] if size else 0.0
        elif size == 2:
            out[j] = value[p] * u[row[p]] + value[p + 1] * u[row[p + 1]]
        elif size < LEAST_RUN:
            out[j] = gathered(row, value, p, p + size, u)
        else:
            _sum_long(row, value, p, p + size, u, out + j)
