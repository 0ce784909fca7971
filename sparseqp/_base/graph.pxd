from sparseqp._base.team cimport Task


cdef class TaskGraph:
    cdef readonly object follower_start, followers, needs, urgency
    cdef readonly int useful_threads
    cdef int run(self, Task task, void* context, int threads, object poll) except -1
