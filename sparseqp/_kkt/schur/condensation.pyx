"""Takes a right-hand side of K + diag(d) to its Schur complement, and the solution back.

The kept nodes come in the order of elimination, which is scattered over K. So K is read in the order of memory, and
only the vector is permuted, by gathering: threads that scatter would fight over the lines of the cache.
"""

from libc.string cimport memcpy

from sparseqp._base.runs cimport column_sums, summed
from sparseqp._base.team cimport Part, loop, loop_in_parts, parts_for
from sparseqp._base.wide cimport BLOCK
from sparseqp._kkt.schur.state cimport first_at_new_host


cdef int condense(Condensation* at) except -1:
    """From `r` to `reduced`. It uses `u` for scratch."""
    cdef Py_ssize_t k = at.S.columns
    if at.folds:
        loop(_copy_rhs, at, at.K.columns)
        loop(_fold, at, at.folds)
        at.r = at.u
    if not at.B.columns:
        loop(_gather_kept, at, k)
        return 0
    loop(_push, at, at.B.columns)
    loop_in_parts(_pull, at, k, parts_for(k + at.row_work[k]), NULL if at.place else at.row_work)
    if at.place:
        loop(_gather_kept, at, k)
    return 0


cdef int expand(Condensation* at) except -1:
    """From `reduced` to `u`."""
    cdef Py_ssize_t e = at.B.columns
    loop(_expand_kept, at, at.S.columns)
    loop_in_parts(_expand_eliminated, at, e, parts_for(e + at.column_work[e]), at.column_work)
    loop(_expand_folded, at, at.folds)
    return 0


cdef void _copy_rhs(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    memcpy(at.u + part.begin, at.r + part.begin, (part.end - part.begin) * sizeof(double))


cdef void _fold(void* context, Part* part) noexcept nogil:
    cdef Condensation at = (<Condensation*>context)[0]
    cdef Py_ssize_t a
    for a in range(first_at_new_host(&at, part.begin), first_at_new_host(&at, part.end)):
        at.u[at.host[a]] -= at.link[a] * at.u[at.folded[a]] / at.pivot[at.folded[a]]


cdef void _push(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a
    for a in range(part.begin, part.end):
        at.pushed[at.eliminated[a]] = at.r[at.eliminated[a]] * at.inverse[a]


cdef void _pull(void* context, Part* part) noexcept nogil:
    """K has B's rows, and its other entries meet zeros in `pushed`."""
    cdef Condensation at = (<Condensation*>context)[0]
    cdef int[BLOCK] begin, end
    cdef double[BLOCK] sums
    cdef Py_ssize_t i, count, first = part.begin
    cdef int* node
    while first < part.end:
        count, node = min(BLOCK, part.end - first), at.ascending + first
        for i in range(count):
            begin[i] = at.split[node[i]] if node[i] < at.variables else at.K.start[node[i]]
            end[i] = begin[i] + at.is_linked[first + i] * (at.K.start[node[i] + 1] - begin[i])
        column_sums(at.K.row, at.K.value, begin, end, count, at.pushed, sums)
        if at.place:
            for i in range(count):
                at.u[node[i]] = at.r[node[i]] - sums[i]
        else:
            for i in range(count):
                at.reduced[first + i] = at.sign * (at.r[node[i]] - sums[i])
        first += count


cdef void _gather_kept(void* context, Part* part) noexcept nogil:
    cdef Condensation at = (<Condensation*>context)[0]
    cdef double* values = at.u if at.B.columns else at.r
    cdef Py_ssize_t j
    for j in range(part.begin, part.end):
        at.reduced[j] = at.sign * values[at.kept[j]]


cdef void _expand_kept(void* context, Part* part) noexcept nogil:
    cdef Condensation at = (<Condensation*>context)[0]
    cdef Py_ssize_t i
    for i in range(part.begin, part.end):
        at.u[at.ascending[i]] = at.reduced[at.place[i] if at.place else i]
    for i in range(part.begin, part.end if at.known else 0):
        at.known[at.ascending[i]] = at.u[at.ascending[i]]


cdef void _expand_eliminated(void* context, Part* part) noexcept nogil:
    cdef Condensation at = (<Condensation*>context)[0]
    cdef double[BLOCK] known
    cdef Py_ssize_t a, node, end, first = part.begin
    while first < part.end:
        end = min(first + BLOCK, part.end)
        column_sums(at.B.row, at.B.value, at.B.start + first, at.B.start + first + 1, end - first, at.reduced, known)
        for a in range(first, end if at.column_work != at.B.start else 0):
            node = at.eliminated[a]
            if at.B.start[a] == at.B.start[a + 1] and at.column_work[a] < at.column_work[a + 1]:  # in a dense block
                known[a - first] = summed(at.K.row, at.K.value, at.K.start[node], at.K.start[node + 1], at.known)
        for a in range(first, end):
            at.u[at.eliminated[a]] = (at.r[at.eliminated[a]] - known[a - first]) * at.inverse[a]
        first = end


cdef void _expand_folded(void* context, Part* part) noexcept nogil:
    cdef Condensation* at = <Condensation*>context
    cdef Py_ssize_t a, node
    for a in range(part.begin, part.end):
        node = at.folded[a]
        at.u[node] = (at.u[node] - at.link[a] * at.u[at.host[a]]) / at.pivot[node]
