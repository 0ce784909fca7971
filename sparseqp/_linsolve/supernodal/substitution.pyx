"""Solves with a blocked factor: forwards through L and D up the tree of clusters, then back through Lᵀ.

Rows are read in whole quads, so up to three numbers past their ends. Those meet zeros, or give sums that are dropped.
"""

cimport numpy as cnp
from libc.string cimport memset

import numpy as np

from sparseqp._base.arrays cimport ANY, doubles, ints
from sparseqp._base.graph cimport TaskGraph
from sparseqp._base.wide cimport contracted, unrolled
from sparseqp._linsolve.etree cimport WIDEST_PANEL
from sparseqp._linsolve.supernodal.panels cimport BACKWARD, BACKWARD_SLICE, FORWARD, FORWARD_SLICE, Layout, Order, Panel
from sparseqp._linsolve.supernodal.panels cimport layout_of, panel_at
from sparseqp._linsolve.supernodal.quads cimport LINE, NO_QUAD, entry_of, mix, prefetch, put_quad, quad, quad_at
from sparseqp._linsolve.supernodal.quads cimport quad_of

cnp.import_array()

cdef enum:
    # The factor comes from memory, and is asked for so many numbers before it is needed.
    AHEAD = 512

SPARE_VALUES = 3  # zeros that must follow the factor

cdef struct Solving:
    Layout layout
    Layout private  # with slots among its rows
    Order* orders
    int* member_start
    int* member
    int* slot_start
    int* slot_row
    int* inflow_start
    int* inflow
    double* value
    double* x
    double* slot
    double* sums  # of each slice, on the way back


cdef class Substitution:
    """`x` is where the right-hand side is put, and where `solve` leaves the solution."""

    cdef readonly object x
    cdef Solving state
    cdef TaskGraph graph
    cdef object arrays
    cdef int threads

    def __init__(self, panels, tasks, values, int threads):
        cdef Solving* s = &self.state
        s.layout, s.private = layout_of(panels), layout_of(panels._replace(rows=tasks.places))
        cdef Py_ssize_t size = s.layout.first[s.layout.count], slots = len(tasks.slot_rows)
        cdef Py_ssize_t bounds = len(tasks.member_start)
        x, sums = np.zeros(size + slots), np.empty(tasks.slices * WIDEST_PANEL)
        self.x, self.arrays, self.graph, self.threads = x[:size], (panels, tasks, values, sums), tasks.graph, threads
        s.orders = <Order*>ints(tasks.table, 6 * len(self.graph.needs))
        s.member_start, s.member = ints(tasks.member_start, bounds), ints(tasks.members, s.layout.count)
        s.slot_start, s.slot_row = ints(tasks.slot_start, bounds), ints(tasks.slot_rows, slots)
        s.inflow_start, s.inflow = ints(tasks.inflow_start, bounds), ints(tasks.inflow, slots)
        s.value = doubles(values, s.layout.value_start[s.layout.count] + SPARE_VALUES)
        s.x, s.slot, s.sums = doubles(x, ANY), doubles(x, ANY) + size, doubles(sums, ANY)

    def solve(self):
        self.graph.run(_run_task, &self.state, self.threads, None)


cdef void _run_task(void* context, Py_ssize_t number, int lane) noexcept nogil:
    cdef Solving* s = <Solving*>context
    cdef Order* order = s.orders + number
    if order.step == FORWARD:
        _forward(s, order)
    elif order.step == BACKWARD:
        _backward(s, order)
    elif order.step == FORWARD_SLICE or order.step == BACKWARD_SLICE:
        _through_slice(s, order)


cdef contracted _forward(Solving* s, Order* order) noexcept nogil:
    """A panel in slices is left undivided by D until the way back, as the slices need it so."""
    cdef Py_ssize_t k, c, cluster = order.subject
    cdef double[WIDEST_PANEL + 4] own
    cdef Panel p
    for k in range(s.inflow_start[cluster], s.inflow_start[cluster + 1]):
        s.x[s.slot_row[s.inflow[k]]] += s.slot[s.inflow[k]]
    memset(s.slot + s.slot_start[cluster], 0, (s.slot_start[cluster + 1] - s.slot_start[cluster]) * sizeof(double))
    for k in range(s.member_start[cluster], s.member_start[cluster + 1]):
        p = panel_at(&s.private, s.value, s.member[k])
        prefetch(p.value + AHEAD)
        if order.begin < order.end:
            _forward_square(&p, s.x + p.first, own)
            for c in range(p.width):
                s.x[p.first + c] = own[c]
        elif p.width == 1:
            _forward_narrow(&p, 1, s.x)
        elif p.width == 2:
            _forward_narrow(&p, 2, s.x)
        elif p.width == 3:
            _forward_narrow(&p, 3, s.x)
        elif p.width == 4:
            _forward_narrow(&p, 4, s.x)
        else:
            _forward_square(&p, s.x + p.first, own)
            for c in range(p.width):
                s.x[p.first + c] = own[c] * p.value[c * p.width + c]
            _push(&p, 0, p.below, own, s.x)


cdef contracted _backward(Solving* s, Order* order) noexcept nogil:
    cdef Py_ssize_t k, c, part, cluster = order.subject
    cdef double[WIDEST_PANEL] sums
    cdef Panel p
    for k in range(s.member_start[cluster + 1] - 1, s.member_start[cluster] - 1, -1):
        p = panel_at(&s.layout, s.value, s.member[k])
        prefetch(p.value - AHEAD)
        if order.begin < order.end:
            for c in range(p.width):
                s.x[p.first + c] *= p.value[c * p.width + c]
                sums[c] = 0
            for part in range(order.begin, order.end):
                for c in range(p.width):
                    sums[c] += s.sums[part * WIDEST_PANEL + c]
            _backward_square(&p, s.x + p.first, sums)
        elif p.width == 1:
            _backward_narrow(&p, 1, s.x)
        elif p.width == 2:
            _backward_narrow(&p, 2, s.x)
        elif p.width == 3:
            _backward_narrow(&p, 3, s.x)
        elif p.width == 4:
            _backward_narrow(&p, 4, s.x)
        else:
            _pull(&p, 0, p.below, s.x, sums)
            _backward_square(&p, s.x + p.first, sums)


cdef contracted _through_slice(Solving* s, Order* order) noexcept nogil:
    cdef Layout* layout = &s.private if order.step == FORWARD_SLICE else &s.layout
    cdef Panel p = panel_at(layout, s.value, s.member[s.member_start[order.subject]])
    cdef double[WIDEST_PANEL + 4] own
    cdef Py_ssize_t c
    if order.step == FORWARD_SLICE:
        for c in range(p.width):
            own[c] = s.x[p.first + c]
        put_quad(own + p.width, NO_QUAD)
        _push(&p, order.top, order.bottom, own, s.x)
    else:
        _pull(&p, order.top, order.bottom, s.x, s.sums + <Py_ssize_t>order.begin * WIDEST_PANEL)


cdef inline unrolled _forward_narrow(Panel* p, Py_ssize_t width, double* x) noexcept nogil:
    cdef double[4] own
    cdef double* L = p.value + width * width
    cdef double total
    cdef Py_ssize_t i, c
    for i in range(width):
        own[i] = x[p.first + i]
        for c in range(i):
            own[i] -= p.value[i * width + c] * own[c]
        x[p.first + i] = own[i] * p.value[i * width + i]
    for i in range(p.below):
        total = x[p.row[i]]
        for c in range(width):
            total -= L[i * width + c] * own[c]
        x[p.row[i]] = total


cdef inline unrolled _backward_narrow(Panel* p, Py_ssize_t width, double* x) noexcept nogil:
    """The newest unknowns come last, so that the sums of successive panels can overlap."""
    cdef double* L = p.value + width * width
    cdef quad even = NO_QUAD, odd = NO_QUAD
    cdef double[4] own
    cdef Py_ssize_t c, i = p.below
    while i >= 2:
        i -= 2
        odd += quad_at(L + (i + 1) * width) * x[p.row[i + 1]]
        even += quad_at(L + i * width) * x[p.row[i]]
    if i:
        odd += quad_at(L) * x[p.row[0]]
    even += odd
    for c in range(width - 1, -1, -1):
        own[c] = x[p.first + c] - entry_of(even, c)
        for i in range(width - 1, c, -1):
            own[c] -= p.value[i * width + c] * own[i]
        x[p.first + c] = own[c]


cdef inline unrolled _multiply_rows(
    double* L, Py_ssize_t width, Py_ssize_t rows, double* own, Py_ssize_t columns, quad* out
) noexcept nogil:
    """The products of up to four rows with `own`."""
    cdef quad[4] sums
    cdef Py_ssize_t i, k = 0
    for i in range(4):
        sums[i] = NO_QUAD
    while k < columns:
        prefetch(L + AHEAD + 4 * k)
        prefetch(L + AHEAD + 4 * k + LINE)
        for i in range(4):
            sums[i] += quad_at(L + min(i, rows - 1) * width + k) * quad_at(own + k)
        k += 4
    sums[0] = mix(sums[0], sums[1], 0, 4, 2, 6) + mix(sums[0], sums[1], 1, 5, 3, 7)
    sums[2] = mix(sums[2], sums[3], 0, 4, 2, 6) + mix(sums[2], sums[3], 1, 5, 3, 7)
    out[0] = mix(sums[0], sums[2], 0, 1, 4, 5) + mix(sums[0], sums[2], 2, 3, 6, 7)


cdef inline unrolled _forward_square(Panel* p, double* given, double* own) noexcept nogil:
    """own = L⁻¹ given, followed by zeros."""
    cdef Py_ssize_t i, c, rows, top = 0, width = p.width
    cdef double[4] found = [0, 0, 0, 0]
    cdef double* L
    cdef quad sums
    while top < width:
        rows, L = min(width - top, 4), p.value + top * width
        _multiply_rows(L, width, rows, own, top, &sums)
        for i in range(4):
            found[i] = 0
            if i < rows:
                found[i] = given[top + i] - entry_of(sums, i)
                for c in range(i):
                    found[i] -= L[i * width + top + c] * found[c]
        put_quad(own + top, quad_of(found[0], found[1], found[2], found[3]))
        top += 4


cdef inline unrolled _push(Panel* p, Py_ssize_t top, Py_ssize_t bottom, double* own, double* x) noexcept nogil:
    """Subtract these of the rows below, times `own`, from x."""
    cdef Py_ssize_t i, width = p.width
    cdef double* L = p.value + width * width
    cdef quad sums
    while top + 4 <= bottom:
        _multiply_rows(L + top * width, width, 4, own, width, &sums)
        for i in range(4):
            x[p.row[top + i]] -= entry_of(sums, i)
        top += 4
    if top < bottom:
        _multiply_rows(L + top * width, width, bottom - top, own, width, &sums)
        for i in range(3):
            if top + i < bottom:
                x[p.row[top + i]] -= entry_of(sums, i)


cdef inline unrolled _add_rows(
    double* L, Py_ssize_t width, Py_ssize_t rows, double* weight, Py_ssize_t columns, double* sums
) noexcept nogil:
    """Add up to four rows, each with its weight. That of a missing row is 0."""
    cdef Py_ssize_t i, k = 0
    cdef quad total
    while k < columns:
        prefetch(L - AHEAD - 4 * k)
        prefetch(L - AHEAD - 4 * k - LINE)
        total = quad_at(L + k) * weight[0]
        for i in range(1, 4):
            total += quad_at(L + min(i, rows - 1) * width + k) * weight[i]
        put_quad(sums + k, quad_at(sums + k) + total)
        k += 4


cdef inline unrolled _pull(Panel* p, Py_ssize_t top, Py_ssize_t bottom, double* x, double* sums) noexcept nogil:
    """The sum of these of the rows below, each times its entry of x."""
    cdef Py_ssize_t i, width = p.width
    cdef double* L = p.value + width * width
    cdef double[4] weight
    memset(sums, 0, (width + 3) // 4 * sizeof(quad))
    while bottom - 4 >= top:
        bottom -= 4
        for i in range(4):
            weight[i] = x[p.row[bottom + i]]
        _add_rows(L + bottom * width, width, 4, weight, width, sums)
    if top < bottom:
        for i in range(4):
            weight[i] = x[p.row[top + i]] if top + i < bottom else 0
        _add_rows(L + top * width, width, bottom - top, weight, width, sums)


cdef inline unrolled _backward_square(Panel* p, double* own, double* sums) noexcept nogil:
    """own = L⁻ᵀ (own − sums)."""
    cdef Py_ssize_t i, c, rows, width = p.width, top = (width - 1) // 4 * 4
    cdef double[4] found
    cdef double* L
    while top >= 0:
        rows, L = min(width - top, 4), p.value + top * width
        for c in range(3, -1, -1):
            found[c] = 0
            if c < rows:
                found[c] = own[top + c] - sums[top + c]
                for i in range(3, c, -1):
                    if i < rows:
                        found[c] -= L[i * width + top + c] * found[i]
                own[top + c] = found[c]
        _add_rows(L, width, rows, found, top, sums)
        top -= 4
