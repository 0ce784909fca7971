# Dense data shows as runs of consecutive rows in a column. A loop over a run needs no indices, and is vectorised.

from libc.string cimport memcmp

from .arrays cimport Matrix, gathered

cdef enum:
    # A shorter run does not repay the search for its end.
    LEAST_RUN = 32

# Compilers do not reliably vectorise a sum by themselves. Pairs fit every processor, so all round alike.
cdef extern from *:
    """
    typedef double pair __attribute__((vector_size(16), aligned(8), may_alias));
    static inline double inner(const double* x, const double* y, Py_ssize_t count) {
        const pair *u = (const pair*)x, *v = (const pair*)y;
        pair a = {0, 0}, b = a, c = a, d = a;
        for (; count >= 8; count -= 8, u += 4, v += 4) {
            a += u[0] * v[0], b += u[1] * v[1], c += u[2] * v[2], d += u[3] * v[3];
        }
        a = (a + b) + (c + d);
        double total = a[0] + a[1];
        for (Py_ssize_t i = 0; i < count; i++) total += ((const double*)u)[i] * ((const double*)v)[i];
        return total;
    }
    """
    double inner(double* x, double* y, Py_ssize_t count) noexcept nogil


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


cdef inline double _summed_long(int* row, double* value, Py_ssize_t begin, Py_ssize_t end, double* u) noexcept nogil:
    cdef Py_ssize_t count, done = begin
    cdef double total = 0
    if is_run(row, begin, end):
        return inner(value + begin, u + row[begin], end - begin)
    while begin + LEAST_RUN <= end:
        count = LEAST_RUN
        if is_run(row, begin, begin + LEAST_RUN):
            count = run_end(row, begin, end) - begin
            total += gathered(row, value, done, begin, u) + inner(value + begin, u + row[begin], count)
            done = begin + count
        begin += count
    return total + gathered(row, value, done, end, u)


cdef inline double summed(int* row, double* value, Py_ssize_t begin, Py_ssize_t end, double* u) noexcept nogil:
    """Σ value[p] · u[row[p]] over a range of ascending rows."""
    if end - begin < LEAST_RUN:
        return gathered(row, value, begin, end, u)
    return _summed_long(row, value, begin, end, u)
