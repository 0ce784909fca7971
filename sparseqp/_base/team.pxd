# A task is called with its job's context, its own number, and a lane that no other running task of the job has.
ctypedef void (*Task)(void* context, Py_ssize_t number, int lane) noexcept nogil

cdef void run(Task task, void* context, Py_ssize_t count, int threads) noexcept nogil

# What the parts of a loop hand back: sums, and maxima with their places. All start at 0.
cdef struct Totals:
    double sum[4]
    double top[4]
    Py_ssize_t at[4]

# The items of one part. Its `number` is below MOST_PARTS, and its `lane` below `lanes()`.
cdef struct Part:
    Py_ssize_t begin, end
    int number, lane
    Totals totals

ctypedef void (*Body)(void* context, Part* part) noexcept nogil

cdef enum:
    MOST_PARTS = 16

cdef int parts_for(double work) noexcept nogil
cdef int lanes() noexcept nogil
cdef void alone(Body body, void* context, double work) noexcept
cdef Totals loop(Body body, void* context, Py_ssize_t items) except *
cdef Totals loop_in_parts(Body body, void* context, Py_ssize_t items, int parts, int* weights) except *
