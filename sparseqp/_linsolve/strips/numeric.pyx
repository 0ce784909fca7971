"""L D Lᵀ in plain loops, for factors so small or so sparse that BLAS would cost more than it saves.

It is left-looking, strip by strip. Each branch runs on a thread, and brings its own updates to the trunk too. The order
of every sum is fixed by the pattern, so the bits do not depend on the threads.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sparseqp._base.arrays cimport ANY, doubles, ints, unset_doubles, unset_ints, view
from sparseqp._base.runs cimport search
from sparseqp._base.team cimport Part, alone, loop_in_parts
from sparseqp._base.wide cimport unrolled, wide
from sparseqp._linsolve.pivots cimport regularized_size
from sparseqp._linsolve.strips.layout cimport LEFT, RIGHT, TRUNK, WIDEST, Pattern, Strip, Strips
from sparseqp._linsolve.strips.lines cimport gather_lines, subtract_lines

cnp.import_array()

cdef struct Factor:
    Pattern pattern
    double* given
    double* sign
    double* x
    double* value
    int* next_row  # of each strip: the first that is in no target so far
    # The left branch and the trunk have the first of each pair, and the right branch the second.
    double* trunk[2]  # `value`, and the like for what the right branch adds to the trunk
    double* y[2]
    int* line[2]  # of each row in the strip in hand
    Py_ssize_t piece, pieces  # of the step in hand
    int regularized[3]
    bint is_broken


cdef class StripFactor:
    """The factor of a lower triangle, for whatever values it holds when asked. `signs` is in the triangle's order."""

    cdef readonly object x
    cdef object arrays
    cdef bint has_branches
    cdef Py_ssize_t stored
    cdef Factor state

    def __init__(self, lower, Strips strips not None, signs):
        cdef Factor* f = &self.state
        f.pattern = strips.pattern
        cdef Py_ssize_t n = strips.size, cut = _first(f, RIGHT), trunk = f.pattern.strip[f.pattern.start[TRUNK]].values
        values = unset_doubles(2 * strips.stored - trunk + 2 * n - cut + WIDEST)
        numbers, self.x = unset_ints(strips.count + 2 * n - cut), unset_doubles(n)
        self.arrays, self.stored, self.has_branches = (lower, strips, signs, values, numbers), strips.stored, cut < n
        f.given, f.sign, f.x = view(lower).value, doubles(signs, n), doubles(self.x, n)
        f.value = <double*>((<size_t>doubles(values, ANY) | (WIDEST * sizeof(double) - 1)) + 1)
        f.trunk, f.next_row = [f.value, f.value + strips.stored - trunk], ints(numbers, ANY)
        f.y = [f.trunk[RIGHT] + strips.stored, f.trunk[RIGHT] + strips.stored + n - cut]
        f.line = [f.next_row + strips.count, f.next_row + strips.count + n - cut]

    def factor(self, Py_ssize_t step, Py_ssize_t pieces):
        """One of 3 × `pieces` steps, to be taken in order: the branches, what they bring to the trunk, and the trunk.

        Returns how many pivots were regularized so far, or −1 if one is not finite.
        """
        cdef Factor* f = &self.state
        f.piece, f.pieces = step % pieces, pieces
        if step == 0:
            f.regularized, f.is_broken = [0, 0, 0], False
        if not self.has_branches:
            if step < pieces:
                alone(_factor_branch, f, self.stored)
        elif step < 2 * pieces:
            loop_in_parts(_factor_branch if step < pieces else _update_trunk, f, 2, 2, NULL)
        else:
            alone(_factor_trunk, f, self.stored)
        return -1 if f.is_broken else f.regularized[LEFT] + f.regularized[RIGHT] + f.regularized[TRUNK]

    def solve(self):
        """Overwrite `x` with the solution for it."""
        if self.has_branches:
            loop_in_parts(_up_branch, &self.state, 2, 2, NULL)
            alone(_through_trunk, &self.state, 0)
            loop_in_parts(_down_branch, &self.state, 2, 2, NULL)
        else:
            alone(_up_and_down, &self.state, self.stored)


cdef inline Py_ssize_t _first(Factor* f, int part) noexcept nogil:
    return f.pattern.strip[f.pattern.start[part]].first


cdef void _factor_branch(void* context, Part* part) noexcept nogil:
    cdef Factor* f = <Factor*>context
    cdef int branch = part.number if part else LEFT
    if f.piece == 0:
        _load(f, branch)
    _sweep(f, branch, branch)


cdef void _load(Factor* f, int branch) noexcept nogil:
    """The left branch also loads the trunk. Entries of the other go to waste, as a test could not be predicted."""
    cdef Pattern* p = &f.pattern
    cdef double* value = f.value
    cdef double* given = f.given
    cdef double waste
    cdef (double*)[2] targets = [&waste, NULL]
    cdef Py_ssize_t e, place, right = p.strip[p.start[RIGHT]].values, trunk = p.strip[p.start[TRUNK]].values
    cdef Py_ssize_t begin = 0 if branch == LEFT else right, end = right if branch == LEFT else trunk
    memset(f.value + begin, 0, (end - begin) * sizeof(double))
    memset(f.trunk[branch] + trunk, 0, (p.strip[p.start[3]].values - trunk) * sizeof(double))
    for e in range(p.span[branch][0], p.span[branch][1]):
        place = p.place[e]
        targets[1] = value + place
        targets[(<size_t>(place - right) < <size_t>(trunk - right)) == (branch == RIGHT)][0] = given[e]


cdef void _update_trunk(void* context, Part* part) noexcept nogil:
    _sweep(<Factor*>context, part.number, TRUNK)


cdef void _factor_trunk(void* context, Part* part) noexcept nogil:
    cdef Factor* f = <Factor*>context
    cdef Py_ssize_t e
    if f.piece == 0:
        for e in range(f.pattern.strip[f.pattern.start[TRUNK]].values, f.pattern.strip[f.pattern.start[3]].values):
            f.value[e] += f.trunk[RIGHT][e]
    _sweep(f, TRUNK, TRUNK)


cdef wide _sweep(Factor* shared, int sources, int targets) noexcept nogil:
    """Bring one part's updates to a piece of the strips of another. Within one part, that finishes them."""
    cdef Factor f = shared[0]
    cdef Strip* strip = f.pattern.strip
    cdef Py_ssize_t k, first = f.pattern.start[targets], count = f.pattern.start[targets + 1] - first
    for k in range(first + count * f.piece // f.pieces, first + count * (f.piece + 1) // f.pieces):
        if strip[k + 1].first - strip[k].first == 1:
            _take_turn(&f, shared, k, 1, sources, targets)
        elif strip[k + 1].first - strip[k].first == 2:
            _take_turn(&f, shared, k, 2, sources, targets)
        else:
            _take_turn(&f, shared, k, WIDEST, sources, targets)


cdef inline unrolled _take_turn(
    Factor* f, Factor* shared, Py_ssize_t k, Py_ssize_t width, int sources, int targets
) noexcept nogil:
    cdef Strip* target = f.pattern.strip + k
    cdef Strip* source
    cdef double* out = f.trunk[sources == RIGHT and targets == TRUNK] + target.values
    cdef int* line = f.line[sources == RIGHT]
    cdef Py_ssize_t i, j
    if target.sources < target[1].sources:
        for i in range(width):
            line[target.first + i] = 1 + i
        for i in range(target[1].rows - target.rows):
            line[f.pattern.row[target.rows + i]] = 1 + width + i
    for i in range(target.sources, target[1].sources):
        j = f.pattern.source[i]
        if targets == TRUNK and not f.pattern.start[sources] <= j < f.pattern.start[sources + 1]:
            continue
        source = f.pattern.strip + j
        if source[1].first - source.first == 1:
            _update(f, j, 1, target.first, width, line, out)
        elif source[1].first - source.first == 2:
            _update(f, j, 2, target.first, width, line, out)
        else:
            _update(f, j, WIDEST, target.first, width, line, out)
    if sources == targets:
        _eliminate(f, shared, k, width, targets)
        f.next_row[k] = target.rows


cdef inline unrolled _update(
    Factor* f, Py_ssize_t j, Py_ssize_t depth, int first, Py_ssize_t width, int* line, double* out
) noexcept nogil:
    """Subtract L D Lᵀ of strip j from the target whose columns begin at `first`."""
    cdef Strip* source = f.pattern.strip + j
    cdef int* row = f.pattern.row
    cdef Py_ssize_t begin = f.next_row[j], end = source[1].rows, past = begin + 1
    cdef double* pivot = f.value + source.values
    cdef double* L = pivot + (1 + depth + begin - source.rows) * depth
    while width > 1 and past < end and row[past] < first + width:
        past += 1
    f.next_row[j] = past
    subtract_lines(out, width, line, row + begin, past - begin, end - begin, L, pivot, depth)


cdef inline unrolled _eliminate(Factor* f, Factor* shared, Py_ssize_t k, Py_ssize_t width, int part) noexcept nogil:
    cdef Strip* strip = f.pattern.strip + k
    cdef double* L = f.value + strip.values + width * (1 + width)
    cdef double square[WIDEST][WIDEST]
    cdef double[WIDEST] left
    cdef Py_ssize_t r, c
    _finish_line(f, shared, k, width, 0, square, part)
    if width > 1:
        _finish_line(f, shared, k, width, 1, square, part)
    if width > 2:
        _finish_line(f, shared, k, width, 2, square, part)
        _finish_line(f, shared, k, width, 3, square, part)
    for r in range(strip[1].rows - strip.rows):
        for c in range(width):
            left[c] = _reduced(L[r * width + c], left, square[c], c)
            L[r * width + c] = left[c] * square[c][c]


cdef inline unrolled _finish_line(
    Factor* f, Factor* shared, Py_ssize_t k, Py_ssize_t width, Py_ssize_t r, double[WIDEST]* square, int part
) noexcept nogil:
    """Row r of the square, and its pivot. `square` keeps a copy, which can stay in registers."""
    cdef Strip* strip = f.pattern.strip + k
    cdef double* line = f.value + strip.values + width * (1 + r)
    cdef double[WIDEST] left
    cdef Py_ssize_t c
    for c in range(r):
        left[c] = _reduced(line[c], left, square[c], c)
        line[c] = square[r][c] = left[c] * square[c][c]
    cdef double pivot = _reduced(line[r], left, square[r], r)
    if not 0 < pivot * f.sign[f.pattern.order[strip.first + r]] < INFINITY:
        pivot = _regularized(shared, k, r, pivot, part)
    f.value[strip.values + r] = pivot
    line[r] = square[r][r] = 1 / pivot


cdef inline double _reduced(double entry, double* a, double* b, Py_ssize_t count) noexcept nogil:
    """The entry less an inner product of up to three terms."""
    if count > 0:
        entry -= a[0] * b[0]
    if count > 1:
        entry -= a[1] * b[1]
    if count > 2:
        entry -= a[2] * b[2]
    return entry


cdef double _regularized(Factor* f, Py_ssize_t k, Py_ssize_t c, double found, int part) noexcept nogil:
    """A pivot of the right sign in place of one that rounding has turned, from the sizes of the terms that made it."""
    cdef Strip* target = f.pattern.strip + k
    cdef Strip* source
    cdef Py_ssize_t u, i, r, width, column = target.first + c
    cdef double* pivot
    cdef double term, entry = found, terms = 0
    for u in range(target.sources, target[1].sources + 1):  # and last the strip itself
        source = target if u == target[1].sources else f.pattern.strip + f.pattern.source[u]
        width, pivot, r = source[1].first - source.first, f.value + source.values, c
        if source != target:
            r = search(f.pattern.row, source.rows, source[1].rows, column)
            if r == source[1].rows or f.pattern.row[r] != column:
                continue
            r += width - source.rows
        for i in range(min(width, r)):
            term = pivot[(1 + r) * width + i] * pivot[i] * pivot[(1 + r) * width + i]
            entry, terms = entry + term, terms + fabs(term)
    terms += fabs(entry)
    f.regularized[part] += 1
    if not 0 < terms < INFINITY:
        f.is_broken = True
    return f.sign[f.pattern.order[column]] * regularized_size(fabs(found), terms)


cdef void _up_and_down(void* context, Part* part) noexcept nogil:
    _up(<Factor*>context, LEFT)
    _down(<Factor*>context, LEFT)


cdef void _up_branch(void* context, Part* part) noexcept nogil:
    cdef Factor* f = <Factor*>context
    memset(f.y[part.number] + _first(f, TRUNK), 0, (_first(f, 3) - _first(f, TRUNK)) * sizeof(double))
    _up(f, part.number)


cdef void _through_trunk(void* context, Part* part) noexcept nogil:
    cdef Factor* f = <Factor*>context
    cdef Py_ssize_t j, begin = _first(f, TRUNK), end = _first(f, 3)
    for j in range(begin, end):
        f.x[f.pattern.order[j]] += f.y[LEFT][j] + f.y[RIGHT][j]
    _up(f, TRUNK)
    _down(f, TRUNK)
    memcpy(f.y[RIGHT] + begin, f.y[LEFT] + begin, (end - begin) * sizeof(double))


cdef void _down_branch(void* context, Part* part) noexcept nogil:
    _down(<Factor*>context, part.number)


cdef wide _up(Factor* f, int part) noexcept nogil:
    """Solve with L and D."""
    cdef Strip* strip = f.pattern.strip + f.pattern.start[part]
    cdef Strip* end = f.pattern.strip + f.pattern.start[part + 1]
    cdef double* y = f.y[part == RIGHT]
    cdef Py_ssize_t j
    for j in range(strip.first, end.first):
        y[j] = f.x[f.pattern.order[j]]
    while strip < end:
        if strip[1].first - strip.first == 1:
            _push(strip, 1, f.pattern.row, f.value, y)
        elif strip[1].first - strip.first == 2:
            _push(strip, 2, f.pattern.row, f.value, y)
        else:
            _push(strip, WIDEST, f.pattern.row, f.value, y)
        strip += 1


cdef inline unrolled _push(Strip* strip, Py_ssize_t width, int* row, double* value, double* y) noexcept nogil:
    cdef double* square = value + strip.values + width
    cdef double* L = square + (width - strip.rows) * width
    cdef double[WIDEST] own
    cdef Py_ssize_t r
    for r in range(width):
        own[r] = _reduced(y[strip.first + r], square + r * width, own, r)
        y[strip.first + r] = own[r] * square[r * width + r]
    for r in range(strip.rows, strip[1].rows):
        y[row[r]] -= _combined(L + r * width, own, width)


cdef inline double _combined(double* a, double* b, Py_ssize_t width) noexcept nogil:
    if width == 1:
        return a[0] * b[0]
    if width == 2:
        return a[0] * b[0] + a[1] * b[1]
    return (a[0] * b[0] + a[2] * b[2]) + (a[1] * b[1] + a[3] * b[3])


cdef wide _down(Factor* f, int part) noexcept nogil:
    """Solve with Lᵀ."""
    cdef Strip* begin = f.pattern.strip + f.pattern.start[part]
    cdef Strip* strip = f.pattern.strip + f.pattern.start[part + 1]
    cdef double* y = f.y[part == RIGHT]
    cdef Py_ssize_t j
    while strip > begin:
        strip -= 1
        if strip[1].first - strip.first == 1:
            _pull(strip, 1, f.pattern.row, f.value, y)
        elif strip[1].first - strip.first == 2:
            _pull(strip, 2, f.pattern.row, f.value, y)
        else:
            _pull(strip, WIDEST, f.pattern.row, f.value, y)
    for j in range(begin.first, _first(f, part + 1)):
        f.x[f.pattern.order[j]] = y[j]


cdef inline unrolled _pull(Strip* strip, Py_ssize_t width, int* row, double* value, double* y) noexcept nogil:
    """The newest unknowns come last, so that the sums of successive strips can overlap."""
    cdef double* square = value + strip.values + width
    cdef double[WIDEST] own
    cdef Py_ssize_t c, r
    gather_lines(own, width, row + strip.rows, strip[1].rows - strip.rows, square + width * width, y)
    for c in range(width - 1, -1, -1):
        own[c] = y[strip.first + c] - own[c]
        for r in range(width - 1, -1, -1):
            if r > c:
                own[c] -= square[r * width + c] * own[r]
        y[strip.first + c] = own[c]
