"""Tasks that wait for each other. A free thread takes the ready task with the longest chain of work behind it."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, nanosleep, timespec

from sparseqp._base.arrays cimport ANY, doubles, ints, larger, new_doubles, new_ints, unset_ints
from sparseqp._base.team cimport claim, publish, published, recording, relax, run, thread_seconds

cnp.import_array()

cdef enum:
    # A thread with nothing to do looks for work so many times, for about 0.2 ms, and then naps between looks.
    SPINS = 8000
    NAP_NANOSECONDS = 50000

# The caller looks up from its work after about this many seconds.
cdef double POLL_SECONDS = 0.02
# Beyond this many times the mean number of tasks that can run at once, more threads would only wait.
cdef double SPARE_THREADS = 2

cdef struct Running:
    Task task
    void* context
    int* follower_start
    int* follower
    double* urgency
    double* seconds  # of each task, or NULL if they are not recorded
    void* watcher  # or NULL
    double polled
    # These change under the lock.
    int* needs
    int* heap  # of the tasks that are ready
    int is_locked, ready, untaken, is_stopped


cdef class Watcher:
    cdef object poll, error


cdef class TaskGraph:
    """Task later[k] waits for task earlier[k]. The predicted `seconds` settle only which ready task goes first."""

    def __init__(self, seconds, earlier, later):
        cdef Py_ssize_t e, k, task, found = 0, count = len(seconds), edges = len(earlier)
        cdef int* tail = ints(earlier, edges)
        cdef int* head = ints(later, edges)
        cdef double* own = doubles(seconds, count)
        starts, self.followers, self.needs = new_ints(count + 2), unset_ints(edges), new_ints(count)
        self.follower_start, self.urgency = starts[: count + 1], new_doubles(count)
        cdef int* start = ints(starts, ANY)
        cdef int* follower = ints(self.followers, ANY)
        cdef int* needs = ints(self.needs, ANY)
        for e in range(edges):
            if not (0 <= tail[e] < count and 0 <= head[e] < count):
                raise ValueError("a dependency names a task that does not exist")
            start[tail[e] + 2] += 1
            needs[head[e]] += 1
        for k in range(count):
            start[k + 2] += start[k + 1]
        for e in range(edges):
            follower[start[tail[e] + 1]] = head[e]
            start[tail[e] + 1] += 1

        waiting, sequence = self.needs.copy(), unset_ints(count)
        cdef int* order = ints(sequence, ANY)
        needs = ints(waiting, ANY)
        for k in range(count):
            if needs[k] == 0:
                order[found], found = k, found + 1
        for k in range(count):
            if k == found:
                raise ValueError("tasks wait for each other in a circle")
            for e in range(start[order[k]], start[order[k] + 1]):
                needs[follower[e]] -= 1
                if needs[follower[e]] == 0:
                    order[found], found = follower[e], found + 1

        cdef double* urgency = doubles(self.urgency, ANY)
        cdef double total = 0, longest = 0
        for k in range(count - 1, -1, -1):
            task = order[k]
            for e in range(start[task], start[task + 1]):
                urgency[task] = larger(urgency[task], urgency[follower[e]])
            urgency[task] += own[task]
            total, longest = total + own[task], larger(longest, urgency[task])
        self.useful_threads = max(<int>(SPARE_THREADS * total / longest) - 1, 1) if longest else 1

    cdef int run(self, Task task, void* context, int threads, object poll) except -1:
        """Unless `poll` is None, it is called now and then and signals are handled. An error of either ends the run."""
        cdef Running r
        cdef Watcher watcher = Watcher.__new__(Watcher)
        cdef int k, count = len(self.needs)
        jobs, needs, heap = recording(), self.needs.copy(), unset_ints(count)
        seconds, start = (None, 0) if jobs is None else (new_doubles(count), thread_seconds())
        r.task, r.context, r.seconds = task, context, NULL if jobs is None else doubles(seconds, ANY)
        r.follower_start, r.follower = ints(self.follower_start, ANY), ints(self.followers, ANY)
        r.urgency, r.needs, r.heap = doubles(self.urgency, ANY), ints(needs, ANY), ints(heap, ANY)
        watcher.poll, r.watcher, r.polled = poll, NULL if poll is None else <void*>watcher, _now()
        r.is_locked, r.ready, r.untaken, r.is_stopped = False, 0, count, False
        threads = min(threads, self.useful_threads)
        with nogil:
            for k in range(count):
                if r.needs[k] == 0:
                    _push(&r, k)
            run(_work, &r, threads, threads)
        if jobs is not None:
            jobs.append((start, thread_seconds(), seconds, self))
        if r.is_stopped:
            try:
                raise watcher.error
            finally:
                watcher.error = None  # or its traceback would keep the caller's arrays alive
        return 0


cdef void _work(void* context, Py_ssize_t number, int lane) noexcept nogil:
    cdef Running* r = <Running*>context
    cdef int task = -1, looks = 0
    while published(&r.untaken) and not published(&r.is_stopped):
        if task >= 0 or published(&r.ready):
            task = _exchange(r, task)
        if task < 0:
            looks = _pause(looks)
        elif r.seconds == NULL:
            r.task(r.context, task, lane)
            looks = 0
        else:
            r.seconds[task] = thread_seconds()
            r.task(r.context, task, lane)
            r.seconds[task] = thread_seconds() - r.seconds[task]
        if lane == 0 and r.watcher != NULL and _now() > r.polled + POLL_SECONDS:  # the caller's own thread
            _look_up(r)


cdef int _exchange(Running* r, int finished) noexcept nogil:
    """Hand in a task, and take the next. Either may be −1, for none."""
    cdef int e, looks = 0, task = -1
    while published(&r.is_locked) or not claim(&r.is_locked):
        looks = _pause(looks)
    if finished >= 0:
        for e in range(r.follower_start[finished], r.follower_start[finished + 1]):
            r.needs[r.follower[e]] -= 1
            if r.needs[r.follower[e]] == 0:
                _push(r, r.follower[e])
    if r.ready:
        task = _pop(r)
        publish(&r.untaken, r.untaken - 1)
    publish(&r.is_locked, False)
    return task


cdef inline void _push(Running* r, int task) noexcept nogil:
    cdef int at = r.ready
    while at and r.urgency[r.heap[(at - 1) // 2]] < r.urgency[task]:
        r.heap[at] = r.heap[(at - 1) // 2]
        at = (at - 1) // 2
    r.heap[at] = task
    publish(&r.ready, r.ready + 1)


cdef inline int _pop(Running* r) noexcept nogil:
    cdef int at = 0, child = 1, size = r.ready - 1, top = r.heap[0], last = r.heap[size]
    while child < size:
        child += child + 1 < size and r.urgency[r.heap[child + 1]] > r.urgency[r.heap[child]]
        if r.urgency[r.heap[child]] <= r.urgency[last]:
            break
        r.heap[at] = r.heap[child]
        at, child = child, 2 * child + 1
    r.heap[at] = last
    publish(&r.ready, size)
    return top


cdef inline int _pause(int looks) noexcept nogil:
    cdef timespec nap
    if looks < SPINS:
        relax()
        return looks + 1
    nap.tv_sec, nap.tv_nsec = 0, NAP_NANOSECONDS
    nanosleep(&nap, NULL)
    return looks


cdef inline double _now() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef void _look_up(Running* r) noexcept with gil:
    try:
        PyErr_CheckSignals()
        (<Watcher>r.watcher).poll()
    except BaseException as error:
        (<Watcher>r.watcher).error = error
        publish(&r.is_stopped, True)
    r.polled = _now()
