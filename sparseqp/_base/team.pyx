"""The worker threads that all kernels share. They never touch Python, and sleep between jobs."""

import os

from sparseqp._base.machine import spare_address_space

from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    NOWAIT_LOCK,
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from libc.string cimport memset

cdef extern from "pythread.h":
    unsigned long start_thread "PyThread_start_new_thread"(void (*function)(void*) noexcept nogil, void* argument)

cdef extern from *:
    """
    static __thread int allowed = 1;
    #define take_number(counter) __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED)
    #define claim(flag) (!__atomic_exchange_n(flag, 1, __ATOMIC_ACQUIRE))
    #define publish(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
    #define published(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
    #if defined(__x86_64__)
    #define relax() __builtin_ia32_pause()
    #define float_mode() __builtin_ia32_stmxcsr()
    #define set_float_mode(mode) __builtin_ia32_ldmxcsr(mode)
    #else
    #define relax()
    #define float_mode() 0
    #define set_float_mode(mode)
    #endif
    """
    int allowed  # each thread has its own
    Py_ssize_t take_number(Py_ssize_t* counter) noexcept nogil
    bint claim(int* flag) noexcept nogil
    void publish(int* place, int value) noexcept nogil
    int published(int* place) noexcept nogil
    void relax() noexcept nogil
    unsigned int float_mode() noexcept nogil
    void set_float_mode(unsigned int mode) noexcept nogil

cdef enum:
    MOST_WORKERS = 255
    # A thread maps 72 MiB for its stack and for malloc. Under a cap, most of the room is left to the problem.
    WORKER_BYTES = 1 << 28
    # Tries at a lock before sleeping on it: about 0.1 ms, which is what waking a thread can cost.
    SPINS = 2000
    # A part of a loop has at least this many steps, which take longer than handing it over.
    LEAST_PART = 6000
    # Fill decays towards 0 along a path, and x86 is a hundred times slower below 1e-308. This makes such results 0.
    FLUSH_TO_ZERO = 0x8000

ctypedef void (*SetLimit)(int threads) noexcept nogil

cdef struct Job:
    Task task
    void* context
    Py_ssize_t count, taken

cdef struct Loop:
    Body body
    void* context
    int parts, tasks
    int is_claimed[MOST_PARTS]
    Part part[MOST_PARTS]

cdef struct Worker:
    PyThread_type_lock start, done  # each is held, except to give its signal
    Job* job
    int lane, is_claimed

cdef Worker workers[MOST_WORKERS]
cdef int started = 0, usable = MOST_WORKERS
cdef Part NO_PART  # all zeros
cdef SetLimit set_blas_limit = NULL


def start_workers(int threads):
    """See that a job can have this many threads, its caller's included. If the system refuses some, jobs have fewer."""
    cdef Worker* worker
    while started < min(threads - 1, usable) and started + 1 <= spare_address_space() / WORKER_BYTES:
        worker = &workers[started]
        worker.start, worker.done, worker.is_claimed = PyThread_allocate_lock(), PyThread_allocate_lock(), False
        if worker.start == NULL or worker.done == NULL:
            raise MemoryError
        PyThread_acquire_lock(worker.start, WAIT_LOCK)
        PyThread_acquire_lock(worker.done, WAIT_LOCK)
        if start_thread(_serve, worker) == <unsigned long>-1:
            break
        publish(&started, started + 1)


def limit_workers(count=MOST_WORKERS):
    """From now on only so many workers take jobs, whoever has them."""
    publish(&usable, min(count, MOST_WORKERS))


def limit_blas_in_workers(size_t address):
    """Have each worker call this C function with 1, for a BLAS in which each thread sets its own limit."""
    global set_blas_limit
    set_blas_limit = <SetLimit>address


def _forget_workers():
    """A forked child has none of its parent's threads."""
    publish(&started, 0)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)


cdef void run(Task task, void* context, Py_ssize_t count, int threads) noexcept nogil:
    """Run tasks 0 to count − 1, on the caller (lane 0) and on as many of threads − 1 workers as are idle."""
    cdef Job job = Job(task, context, count, 0)
    cdef Worker* helpers[MOST_WORKERS]
    cdef int k, helping = 0
    for k in range(min(published(&started), published(&usable))):
        if helping + 1 >= min(threads, count):
            break
        if claim(&workers[k].is_claimed):
            helpers[helping] = &workers[k]
            helping += 1
            workers[k].job, workers[k].lane = &job, helping
            PyThread_release_lock(workers[k].start)
    _work(&job, 0)
    for k in range(helping):
        if not PyThread_acquire_lock(helpers[k].start, NOWAIT_LOCK):  # else it never woke, and the call is taken back
            _wait(helpers[k].done)
        publish(&helpers[k].is_claimed, False)


cdef void _work(Job* job, int lane) noexcept nogil:
    cdef Py_ssize_t number = take_number(&job.taken)
    cdef unsigned int mode = float_mode()
    set_float_mode(mode | FLUSH_TO_ZERO)
    while number < job.count:
        job.task(job.context, number, lane)
        number = take_number(&job.taken)
    set_float_mode(mode)


cdef void _serve(void* argument) noexcept nogil:
    cdef Worker* worker = <Worker*>argument
    while True:
        _wait(worker.start)
        if set_blas_limit != NULL:
            set_blas_limit(1)
        _work(worker.job, worker.lane)
        PyThread_release_lock(worker.done)


cdef void _wait(PyThread_type_lock lock) noexcept nogil:
    cdef int _
    for _ in range(SPINS):
        if PyThread_acquire_lock(lock, NOWAIT_LOCK):
            return
        relax()
    PyThread_acquire_lock(lock, WAIT_LOCK)


def answer_signals():
    """Let Ctrl-C through, which compiled code does not by itself."""
    PyErr_CheckSignals()


def set_thread_limit(int threads):
    """Let the loops that this thread runs use so many threads. Returns the number allowed before."""
    global allowed
    before, allowed = allowed, threads
    return before


cdef int lanes() noexcept nogil:
    return min(allowed, MOST_PARTS)


cdef int parts_for(double work) noexcept nogil:
    """It does not depend on the threads, so neither does the order of a sum."""
    return 1 if work < 2 * LEAST_PART else 2 * <int>min(work / (2 * LEAST_PART), MOST_PARTS // 2)


cdef void alone(Body body, void* context, double work) noexcept:
    """Run a loop that cannot be split, as a task is run. Unless it is short, it gives up the GIL."""
    cdef unsigned int mode = float_mode()
    set_float_mode(mode | FLUSH_TO_ZERO)
    if work < LEAST_PART:
        body(context, NULL)
    else:
        with nogil:
            body(context, NULL)
    set_float_mode(mode)


cdef Totals loop(Body body, void* context, Py_ssize_t items) except *:
    return loop_in_parts(body, context, items, parts_for(items), NULL)


cdef Totals loop_in_parts(Body body, void* context, Py_ssize_t items, int parts, int* weights) except *:
    """Run a loop, in parts of equal work if `weights` has the running total of what each item costs beyond 1.

    A short loop keeps the GIL, as giving it up can mean a long wait to get it back.
    """
    if parts > 1:
        return _share(body, context, items, parts, weights)
    cdef Part whole = NO_PART
    whole.end = items
    body(context, &whole)
    return whole.totals


cdef Totals _share(Body body, void* context, Py_ssize_t items, int parts, int* weights) except *:
    cdef Loop job
    cdef Totals* total = &job.part[0].totals
    cdef Totals* other
    cdef int k, i
    memset(job.part, 0, parts * sizeof(Part))
    job.part[parts - 1].end = items
    for k in range(1, parts):
        job.part[k].number = k
        job.part[k].begin = job.part[k - 1].end = _boundary(weights, items, k, parts)
    job.body, job.context, job.parts = body, context, parts
    job.tasks = min(lanes(), parts, max(items, 1))  # no thread is woken for empty parts
    memset(job.is_claimed, 0, sizeof(job.is_claimed))
    if started < lanes() - 1:
        start_workers(lanes())
    with nogil:
        run(_run_parts, &job, job.tasks, job.tasks)
    for k in range(1, parts):
        other = &job.part[k].totals
        for i in range(4):
            total.sum[i] += other.sum[i]
            if other.top[i] > total.top[i]:
                total.top[i], total.at[i] = other.top[i], other.at[i]
    return total[0]


cdef Py_ssize_t _boundary(int* weights, Py_ssize_t items, int k, int parts) noexcept nogil:
    if weights == NULL:
        return items * k // parts
    cdef Py_ssize_t middle, low = 0, high = items, wanted = (weights[items] - weights[0] + items) * k // parts
    while low < high:
        middle = (low + high) // 2
        if weights[middle] - weights[0] + middle < wanted:
            low = middle + 1
        else:
            high = middle
    return low


cdef void _run_parts(void* context, Py_ssize_t number, int lane) noexcept nogil:
    """A thread starts on the same parts in every loop, as those are in its cache, and then helps with the others."""
    cdef Loop* job = <Loop*>context
    cdef int k, own = number * job.parts // job.tasks, end = (number + 1) * job.parts // job.tasks
    for k in range(own, end):
        _run_part(job, k, lane)
    for k in range(1, job.parts - (end - own) + 1):
        _run_part(job, (own - k + job.parts) % job.parts, lane)


cdef inline void _run_part(Loop* job, int k, int lane) noexcept nogil:
    if not published(&job.is_claimed[k]) and claim(&job.is_claimed[k]):
        job.part[k].lane = lane
        job.body(job.context, &job.part[k])
