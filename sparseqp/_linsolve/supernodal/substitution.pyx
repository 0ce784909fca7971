"""Solves with a blocked factor: forwards through L and D stage by stage, then back through Lᵀ."""

cimport numpy as cnp

import numpy as np

from sparseqp._base.arrays cimport ANY, doubles, ints
from sparseqp._base.team cimport run
from sparseqp._linsolve.supernodal.dense cimport multiply_block, solve_triangle
from sparseqp._linsolve.supernodal.panels cimport TALLEST, Layout, Panel, Stages, layout_of, panel_at, stages_of

cnp.import_array()

cdef enum:
    # A panel goes to BLAS if it has this many entries below its square, and its square does if it is this wide.
    LEAST_FOR_BLAS = 96
    WIDE = 48
    # A panel is shared between threads in parts of about this many entries, which take longer than a hand-over.
    PART = 32768

cdef struct Solving:
    Layout layout  # with private slots among its rows
    Stages stages
    double* value
    double* x
    double* gathered
    int tallest, first_task, share

cdef struct Shared:
    Panel panel
    double* x
    double* gathered
    int parts


cdef class Substitution:
    """`x` is where the right-hand side is put, and where `solve` leaves the solution."""

    cdef readonly object x
    cdef Solving state
    cdef object arrays
    cdef int* row_of_slot
    cdef int* slot_start
    cdef int threads, size

    def __init__(self, panels, order, shared_rows, slot_starts, values, int threads):
        cdef Solving* s = &self.state
        s.layout, s.stages, self.threads = layout_of(panels), stages_of(order), threads
        self.size, s.tallest = s.layout.first[s.layout.count], np.diff(panels.row_start).max(initial=0)
        x, gathered = np.zeros(self.size + len(shared_rows)), np.empty(threads * s.tallest)
        self.x, self.arrays = x[: self.size], (panels, order, shared_rows, slot_starts, values, gathered)
        s.value = doubles(values, s.layout.value_start[s.layout.count])
        s.x, s.gathered = doubles(x, ANY), doubles(gathered, ANY)
        self.row_of_slot, self.slot_start = ints(shared_rows, ANY), ints(slot_starts, s.stages.count + 1)

    def solve(self):
        cdef Solving* s = &self.state
        cdef double* slot = s.x + self.size
        cdef int stage, k
        with nogil:
            for stage in range(s.stages.count):
                for k in range(self.slot_start[stage], self.slot_start[stage + 1]):
                    slot[k] = 0
                run(_forward_task, s, _enter(s, stage, self.threads), self.threads)
                for k in range(self.slot_start[stage], self.slot_start[stage + 1]):
                    s.x[self.row_of_slot[k]] += slot[k]
            for stage in range(s.stages.count - 1, -1, -1):
                for k in range(self.slot_start[stage], self.slot_start[stage + 1]):
                    slot[k] = s.x[self.row_of_slot[k]]
                run(_backward_task, s, _enter(s, stage, self.threads), self.threads)


cdef inline int _enter(Solving* s, int stage, int threads) noexcept nogil:
    """Returns the number of the stage's tasks."""
    cdef int tasks = s.stages.stage_start[stage + 1] - s.stages.stage_start[stage]
    s.first_task, s.share = s.stages.stage_start[stage], max(threads // tasks, 1)
    return tasks


cdef void _forward_task(void* context, Py_ssize_t number, int lane) noexcept nogil:
    cdef Solving* s = <Solving*>context
    cdef Py_ssize_t i, k, c, height
    cdef Shared shared
    cdef Panel p
    cdef double* x = s.x
    cdef double* own
    cdef double* L
    cdef double a, b
    for k in range(s.stages.task_start[s.first_task + number], s.stages.task_start[s.first_task + number + 1]):
        p = panel_at(&s.layout, s.value, s.stages.panel[k])
        own, height = x + p.first, p.height
        if p.width >= WIDE:
            solve_triangle(b"N", p.width, p.value, p.height, own)
        else:
            for c in range(p.width - 1):
                a = own[c]
                for i in range(c + 1, p.width):
                    own[i] -= p.value[c * height + i] * a
        if p.width > 2 and <Py_ssize_t>p.below * p.width >= LEAST_FOR_BLAS:
            shared = Shared(p, x, NULL, max(1 + (p.below - 1) // TALLEST, <Py_ssize_t>p.below * p.width // PART))
            if shared.parts == 1:
                _forward_part(&shared, 0, 0)
            else:
                run(_forward_part, &shared, shared.parts, s.share)
        else:
            for c in range(0, p.width - 1, 2):
                L, a, b = p.value + c * height + p.width, own[c], own[c + 1]
                for i in range(p.below):
                    x[p.row[i]] -= L[i] * a + L[height + i] * b
            if p.width % 2:
                L, a = p.value + (p.width - 1) * height + p.width, own[p.width - 1]
                for i in range(p.below):
                    x[p.row[i]] -= L[i] * a
        for c in range(p.width):
            own[c] *= p.value[c * height + c]


cdef void _forward_part(void* context, Py_ssize_t number, int lane) noexcept nogil:
    cdef Shared* shared = <Shared*>context
    cdef Panel* p = &shared.panel
    cdef Py_ssize_t i, top = p.below * number // shared.parts, rows = p.below * (number + 1) // shared.parts - top
    cdef double product[TALLEST]
    multiply_block(b"N", rows, p.width, 1, p.value + p.width + top, p.height, shared.x + p.first, 0, product)
    for i in range(rows):
        shared.x[p.row[top + i]] -= product[i]


cdef void _backward_task(void* context, Py_ssize_t number, int lane) noexcept nogil:
    cdef Solving* s = <Solving*>context
    cdef Py_ssize_t i, k, c, height, task = s.first_task + number
    cdef double* gathered = s.gathered + <Py_ssize_t>lane * s.tallest
    cdef Shared shared
    cdef Panel p
    cdef double* x = s.x
    cdef double* own
    cdef double* L
    cdef double a, b
    for k in range(s.stages.task_start[task + 1] - 1, s.stages.task_start[task] - 1, -1):
        p = panel_at(&s.layout, s.value, s.stages.panel[k])
        own, height = x + p.first, p.height
        if <Py_ssize_t>p.below * p.width >= LEAST_FOR_BLAS:
            for i in range(p.below):
                gathered[i] = x[p.row[i]]
            shared = Shared(p, x, gathered, max(min(p.width // 4, <Py_ssize_t>p.below * p.width // PART), 1))
            if shared.parts == 1:
                _backward_part(&shared, 0, 0)
            else:
                run(_backward_part, &shared, shared.parts, s.share)
        else:
            for c in range(0, p.width - 1, 2):
                L, a, b = p.value + c * height + p.width, own[c], own[c + 1]
                for i in range(p.below):
                    a -= L[i] * x[p.row[i]]
                    b -= L[height + i] * x[p.row[i]]
                own[c], own[c + 1] = a, b
            if p.width % 2:
                L, a = p.value + (p.width - 1) * height + p.width, own[p.width - 1]
                for i in range(p.below):
                    a -= L[i] * x[p.row[i]]
                own[p.width - 1] = a
        if p.width >= WIDE:
            solve_triangle(b"T", p.width, p.value, p.height, own)
        else:
            for c in range(p.width - 2, -1, -1):
                L, a = p.value + c * height, own[c]
                for i in range(p.width - 1, c, -1):  # the newest unknown last, so that the sums can overlap
                    a -= L[i] * own[i]
                own[c] = a


cdef void _backward_part(void* context, Py_ssize_t number, int lane) noexcept nogil:
    cdef Shared* shared = <Shared*>context
    cdef Panel* p = &shared.panel
    cdef Py_ssize_t left = p.width * number // shared.parts, columns = p.width * (number + 1) // shared.parts - left
    cdef double* L = p.value + left * p.height + p.width
    multiply_block(b"T", p.below, columns, -1, L, p.height, shared.gathered, 1, shared.x + p.first + left)
