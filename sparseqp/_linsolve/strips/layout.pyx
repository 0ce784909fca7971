"""The symbolic phase of the factorization by columns: two branches, their strips, and who updates whom."""

cimport numpy as cnp

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, larger, leading, new_ints, unset_doubles, unset_ints
from sparseqp._base.arrays cimport view
from sparseqp._base.team cimport Part, alone
from sparseqp._linsolve.etree cimport LEAST_SHARED, column_work

cnp.import_array()

# Branches are worth having if they leave at most this share of the time.
cdef double WORTH_BRANCHING = 0.85

# Columns are numbered by their final order, but for `parent` and `count`.
cdef struct Search:
    Pattern* pattern
    Matrix matrix
    int* given_order
    int* parent
    double* count
    int* old  # the number of each column in the given order
    int* owner
    int* scratch  # room for four numbers for each column
    int* origin  # of the entries, listed by rows: the place of each in the matrix,
    int* column  # and its column
    int ends[3]  # the columns at which the branches and the trunk end


cdef class Strips:
    """The pattern of the factor of a lower triangle, from the `parent` and `counts` of `elimination_tree`."""

    def __init__(self, lower, order, parent, counts):
        cdef Pattern* p = &self.pattern
        cdef Search s
        s.pattern, s.matrix = p, view(lower)
        cdef Py_ssize_t n = s.matrix.columns, entries = s.matrix.start[n]
        s.given_order, s.parent, s.count = ints(order, n), ints(parent, n), doubles(counts, n)
        numbers, work, by_rows = unset_ints(n + entries), new_ints(6 * n + 2), unset_ints(2 * entries)
        p.order, s.old, s.origin = ints(numbers, ANY), ints(work, ANY), ints(by_rows, ANY)
        p.place, s.column, s.owner, s.scratch = p.order + n, s.origin + entries, s.old + n, s.old + 2 * n
        _branch(&s)
        self.size, self.count = n, _group(&s)
        table = unset_ints((self.count + 1) * sizeof(Strip) // sizeof(int))
        p.strip = <Strip*>ints(table, ANY)
        self.stored = _measure(&s, self.count)
        rows, sources = new_ints(p.strip[self.count].rows + 2), unset_ints(p.strip[self.count].rows)
        p.row, p.source = ints(rows, ANY), ints(sources, ANY)
        alone(_find_rows, &s, entries)
        sources = leading(sources, p.strip[self.count].sources)
        p.source, self.arrays = ints(sources, ANY), (numbers, table, rows, sources)


cdef int _branch(Search* s) except -1:
    """Cut the postorder in two. What has descendants on both sides is the trunk, a path, and is moved to the end."""
    cdef Py_ssize_t j, cut, k = 0, n = s.matrix.columns
    cdef double total = 0, left = 0, time, least
    cdef double* above  # the work of each column's ancestors
    for j in range(n):
        total += column_work(s.count[j])
    cut, least = n, WORTH_BRANCHING * total
    if total >= LEAST_SHARED:
        paths = unset_doubles(n)
        above = doubles(paths, ANY)
        for j in range(n - 1, -1, -1):
            above[j] = 0 if s.parent[j] < 0 else above[s.parent[j]] + column_work(s.count[s.parent[j]])
        for j in range(n):
            left += column_work(s.count[j])
            time = larger(left + above[j], total - left)
            if time < least:
                cut, least = j + 1, time
    cdef Py_ssize_t trunk = -1 if cut == n else s.parent[cut - 1]
    for j in range(n):
        if j == trunk:
            trunk = s.parent[j]
        else:
            s.old[k], k = j, k + 1
    s.ends, trunk = [cut, k, n], -1 if cut == n else s.parent[cut - 1]
    for j in range(k, n):
        s.old[j], trunk = trunk, s.parent[trunk]
    for j in range(n):
        s.pattern.order[j] = s.given_order[s.old[j]]
    return 0


cdef Py_ssize_t _group(Search* s) noexcept:
    """Give each column its strip, and return their number."""
    cdef Py_ssize_t part, c, width, j = 0, count = 0
    for part in range(3):
        s.pattern.start[part] = count
        while j < s.ends[part]:
            width = 1
            while width < WIDEST and j + 2 * width <= s.ends[part] and _is_strip(s, s.old + j, 2 * width):
                width *= 2
            for c in range(width):
                s.owner[j + c] = count
            j, count = j + width, count + 1
    s.pattern.start[3] = count
    return count


cdef inline bint _is_strip(Search* s, int* column, Py_ssize_t width) noexcept:
    """Columns on a path take the rows of the last. That may add as many zeros as in a band, and an eighth more."""
    cdef Py_ssize_t c
    cdef double height = s.count[column[width - 1]], missing = 0
    for c in range(width - 1):
        if s.parent[column[c]] != column[c + 1]:
            return False
        missing += height - s.count[column[c]]
    return 8 * missing <= width * height


cdef Py_ssize_t _measure(Search* s, Py_ssize_t count) except -1:
    """Lay out the strips, and return how many values they hold."""
    cdef Py_ssize_t k, width, below, first = 0, rows = 0, values = 0, n = s.matrix.columns
    for k in range(count):
        width = 1
        while first + width < n and s.owner[first + width] == k:
            width *= 2
        values += -values & (width - 1)  # so that no row straddles two lines of the cache
        s.pattern.strip[k] = Strip(first, rows, values, 0)
        below = <Py_ssize_t>s.count[s.old[first + width - 1]] - 1
        first, rows, values = first + width, rows + below, values + width * (1 + width + below)
    if values >> 31:
        raise OverflowError("the factor needs more than 32-bit indices")
    s.pattern.strip[count] = Strip(first, rows, values, 0)
    return values


cdef void _sort_by_rows(Search* s, int* start, int* rank) noexcept nogil:
    """`start` has two zeros to spare."""
    cdef Matrix M = s.matrix
    cdef Pattern* p = s.pattern
    cdef Py_ssize_t j, e, i, n = M.columns
    for j in range(n):
        rank[p.order[j]] = j
    for j in range(n):
        for e in range(M.start[j], M.start[j + 1]):
            start[max(rank[j], rank[M.row[e]]) + 2] += 1
    for j in range(n):
        start[j + 2] += start[j + 1]
    for j in range(n):
        for e in range(M.start[j], M.start[j + 1]):
            i = max(rank[j], rank[M.row[e]]) + 1
            s.origin[start[i]], s.column[start[i]] = e, min(rank[j], rank[M.row[e]])
            start[i] += 1


cdef void _find_rows(void* context, Part* part) noexcept nogil:
    """Row i is in every strip on the paths from its entries up to its own."""
    cdef Search* s = <Search*>context
    cdef Pattern p = s.pattern[0]
    cdef Py_ssize_t i, e, k, own, column, line, last, sources = 0, n = s.matrix.columns, count = p.start[3]
    cdef int* start = s.scratch
    cdef int* parent = start + n + 2
    cdef int* filled = parent + n
    cdef int* latest = filled + n  # the last row that each strip has
    cdef Strip* strip
    cdef int* span
    _sort_by_rows(s, start, latest)
    s.pattern.span = [[start[n], 0], [start[n], 0]]
    for i in range(n):
        latest[s.old[i]] = s.owner[i]
    for k in range(count):
        last = s.parent[s.old[p.strip[k + 1].first - 1]]
        parent[k], filled[k] = -1 if last < 0 else latest[last], p.strip[k].rows
    for i in range(n):
        own = s.owner[i]
        if i == p.strip[own].first:
            p.strip[own].sources = sources
        latest[own] = i
        for e in range(start[i], start[i + 1]):
            column = s.column[e]
            k = s.owner[column]
            while latest[k] != i:
                p.source[sources] = k
                sources += latest[k] < p.strip[own].first
                p.row[filled[k]], latest[k] = i, i
                filled[k] += 1
                k = parent[k]
            k = s.owner[column]
            strip = p.strip + k
            line = i - strip.first + 1 if k == own else strip[1].first - strip.first + filled[k] - strip.rows
            p.place[s.origin[e]] = strip.values + line * (strip[1].first - strip.first) + column - strip.first
            span = s.pattern.span[p.start[RIGHT] <= k < p.start[TRUNK]]
            span[0], span[1] = min(span[0], s.origin[e]), max(span[1], s.origin[e] + 1)
    p.strip[count].sources = sources
