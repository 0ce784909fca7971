"""The numeric phase of the blocked L D Lᵀ of a quasi-definite matrix: left-looking, with no pivoting.

A panel is loaded from the matrix, takes the updates of earlier panels, and is eliminated.
"""

cimport numpy as cnp

import numpy as np

from sparseqp._base.arrays cimport ANY, doubles, ints, longs, unset_ints, view
from sparseqp._base.graph cimport TaskGraph
from sparseqp._linsolve.supernodal.assembly cimport assemble
from sparseqp._linsolve.supernodal.elimination cimport eliminate
from sparseqp._linsolve.supernodal.panels cimport ASSEMBLE, ELIMINATE, FACTOR, TALLEST, Order, Update, layout_of
from sparseqp._linsolve.supernodal.panels cimport panel_at
from sparseqp._linsolve.supernodal.product cimport Subtraction
from sparseqp._linsolve.supernodal.state cimport Factoring, Lane

cnp.import_array()

cdef struct Job:
    Factoring factoring
    Order* orders
    int* member
    Lane* lanes


cdef class PanelFactor:
    """Holds the scratch space for one pattern. `subtraction` is that of a `Multiplier`."""

    cdef Job job
    cdef TaskGraph graph
    cdef object arrays
    cdef int threads

    def __init__(self, lower, signs, panels, tasks, values, size_t subtraction, int threads):
        cdef Factoring* f = &self.job.factoring
        f.layout, f.matrix, self.graph = layout_of(panels), view(lower), tasks.graph
        self.threads = threads = min(threads, self.graph.useful_threads)
        cdef Py_ssize_t lane, n = f.matrix.columns, count = f.layout.count
        pivots, lanes, places = np.empty(n), np.empty(threads * sizeof(Lane) // 8), unset_ints(threads * n)
        self.arrays = (lower, signs, panels, tasks, values, pivots, lanes, places)
        f.update_start = longs(tasks.update_start, count + 1)
        f.update, f.sign = <Update*>ints(tasks.updates, 4 * f.update_start[count]), doubles(signs, n)
        f.value, f.pivot = doubles(values, f.layout.value_start[count]), doubles(pivots, n)
        self.job.orders = <Order*>ints(tasks.table, 6 * len(self.graph.needs))
        self.job.member, self.job.lanes = ints(tasks.members, count), <Lane*>doubles(lanes, ANY)
        for lane in range(threads):
            self.job.lanes[lane].place = ints(places, ANY) + lane * n
            self.job.lanes[lane].room.subtract = <Subtraction>subtraction

    def factor(self, poll):
        """Returns the count of regularized pivots, or −1 if one is not finite. `poll` is called often, and may raise."""
        cdef int lane, regularized = 0
        self.job.factoring.is_broken = False
        for lane in range(self.threads):
            self.job.lanes[lane].regularized = 0
        self.graph.run(_run_task, &self.job, self.threads, poll)
        for lane in range(self.threads):
            regularized += self.job.lanes[lane].regularized
        return -1 if self.job.factoring.is_broken else regularized


cdef void _run_task(void* context, Py_ssize_t number, int lane) noexcept nogil:
    cdef Job* job = <Job*>context
    cdef Factoring* f = &job.factoring
    cdef Order* order = job.orders + number
    cdef int k
    if f.is_broken:
        return
    if order.step == FACTOR:
        for k in range(order.begin, order.end):
            _factor_panel(f, job.member[k], job.lanes + lane)
    elif order.step == ASSEMBLE:
        assemble(f, order.subject, order.top, order.bottom, order.begin, order.end, job.lanes + lane)
    elif order.step == ELIMINATE:
        eliminate(f, order.subject, order.top, order.bottom, job.lanes + lane)


cdef inline void _factor_panel(Factoring* f, int j, Lane* lane) noexcept nogil:
    cdef int bottom, top = 0, height = panel_at(&f.layout, f.value, j).height
    while top < height:
        bottom = min(top + TALLEST, height)
        assemble(f, j, top, bottom, 0, f.update_start[j + 1] - f.update_start[j], lane)
        eliminate(f, j, top, bottom, lane)
        top = bottom
