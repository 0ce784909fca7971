# A task is called with its job's context, its own number, and a lane that no other running task of the job has.
ctypedef void (*Task)(void* context, Py_ssize_t number, int lane) noexcept nogil

cdef void run(Task task, void* context, Py_ssize_t count, int threads) noexcept nogil
