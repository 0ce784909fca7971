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
from libc.stdlib cimport calloc, free
from posix.time cimport CLOCK_THREAD_CPUTIME_ID, clock_gettime, timespec

cdef extern from "pythread.h":
    unsigned long start_thread "PyThread_start_new_thread"(void (*function)(void*) noexcept nogil, void* argument)

cdef extern from "sched.h":
    int sched_yield() noexcept nogil

cdef extern from *:
    """
    static __thread int allowed = 1;
    #if defined(__x86_64__)
    #define float_mode() __builtin_ia32_stmxcsr()
    #define set_float_mode(mode) __builtin_ia32_ldmxcsr(mode)
    #else
    #define float_mode() 0
    #define set_float_mode(mode)
    #endif
    """
    int allowed  # each thread has its own
    unsigned int float_mode() noexcept nogil
    void set_float_mode(unsigned int mode) noexcept nogil

cdef enum:
    MOST_WORKERS = 255
    # A thread maps 72 MiB for its stack and for malloc. Under a cap, most of the room is left to the problem.
    WORKER_BYTES = 1 << 28
    # Tries at a lock for about 0.1 ms, which is what waking a thread can cost.
    SPINS = 2000
    # Further tries before sleeping on it, each after offering the core to others. These few milliseconds span
    # the serial parts of a step, after which a core that had gone idle would be slow to wake.
    YIELDS = 8000
    # A part of a loop has at least this many steps, which take longer than handing it over.
    LEAST_PART = 6000
    # A long loop has a multiple of so many parts, which share out evenly, each of at least about so many steps.
    ROUND_OF_PARTS = 16
    LONG_PART = 30000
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
    bint is_timed
    Part* part

cdef struct Worker:
    PyThread_type_lock start, done  # each is held, except to give its signal
    Job* job
    int lane, is_claimed

cdef Worker workers[MOST_WORKERS]
cdef int started = 0, usable = MOST_WORKERS
cdef Part NO_PART  # all zeros
cdef SetLimit set_blas_limit = NULL
cdef list jobs_recorded = None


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
    cdef int tries
    for tries in range(SPINS + YIELDS):
        if PyThread_acquire_lock(lock, NOWAIT_LOCK):
            return
        if tries < SPINS:
            relax()
        else:
            sched_yield()
    PyThread_acquire_lock(lock, WAIT_LOCK)


def answer_signals():
    """Let Ctrl-C through, which compiled code does not by itself."""
    PyErr_CheckSignals()


def set_thread_limit(int threads):
    """Let the loops that this thread runs use so many threads. Returns the number allowed before."""
    global allowed
    before, allowed = allowed, threads
    return before


def record(list jobs):
    """Until it is called with None, each job that threads could share is added to the list. For one thread alone.

    A job is its start and end by `time.thread_time`, the seconds of its tasks, and its `TaskGraph`; a loop has None.
    """
    global jobs_recorded
    jobs_recorded = jobs


cdef list recording():
    return jobs_recorded


cdef double thread_seconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef int lanes() noexcept nogil:
    return min(allowed, MOST_WORKERS + 1)


cdef int parts_for(double work) noexcept nogil:
    """It does not depend on the threads, so neither does the order of a sum."""
    if work < ROUND_OF_PARTS * LEAST_PART:
        return max(2 * <int>(work / (2 * LEAST_PART)), 1)
    return ROUND_OF_PARTS * max(<int>(work / (ROUND_OF_PARTS * LONG_PART)), 1)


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
        return _share(body, context, items, min(parts, max(items, ROUND_OF_PARTS)), weights)
    cdef Part whole = NO_PART
    whole.end = items
    body(context, &whole)
    return whole.totals


cdef Totals _share(Body body, void* context, Py_ssize_t items, int parts, int* weights) except *:
    cdef Loop job
    cdef Totals total
    cdef Totals* other
    cdef int k, i
    if started < lanes() - 1:
        start_workers(lanes())
    job.is_timed, job.part = jobs_recorded is not None, <Part*>calloc(parts, sizeof(Part))
    if job.part == NULL:
        raise MemoryError
    cdef double start = thread_seconds() if job.is_timed else 0
    job.part[parts - 1].end = items
    for k in range(1, parts):
        job.part[k].number = k
        job.part[k].begin = job.part[k - 1].end = _boundary(weights, items, k, parts)
    job.body, job.context, job.parts = body, context, parts
    job.tasks = min(lanes(), parts, max(items, 1))  # no thread is woken for empty parts
    with nogil:
        run(_run_parts, &job, job.tasks, job.tasks)
    total = job.part[0].totals
    for k in range(1, parts):
        other = &job.part[k].totals
        for i in range(4):
            total.sum[i] += other.sum[i]
            if other.top[i] > total.top[i]:
                total.top[i], total.at[i] = other.top[i], other.at[i]
    try:
        if job.is_timed and jobs_recorded is not None:
            jobs_recorded.append((start, thread_seconds(), [job.part[k].seconds for k in range(parts)], None))
    finally:
        free(job.part)
    return total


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
    cdef Part* part = &job.part[k]
    if not published(&part.is_claimed) and claim(&part.is_claimed):
        part.lane, part.seconds = lane, thread_seconds() if job.is_timed else 0
        job.body(job.context, part)
        if job.is_timed:
            part.seconds = thread_seconds() - part.seconds
