cdef extern from *:
    """
    #define take_number(counter) __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED)
    #define claim(flag) (!__atomic_exchange_n(flag, 1, __ATOMIC_ACQUIRE))
    #define publish(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
    #define published(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
    #if defined(__x86_64__)
    #define relax() __builtin_ia32_pause()
    #else
    #define relax()
    #endif
    """
    Py_ssize_t take_number(Py_ssize_t* counter) noexcept nogil
    bint claim(int* flag) noexcept nogil
    void publish(int* place, int value) noexcept nogil
    int published(int* place) noexcept nogil
    void relax() noexcept nogil

# A task is called with its job's context, its own number, and a lane that no other running task of the job has.
ctypedef void (*Task)(void* context, Py_ssize_t number, int lane) noexcept nogil

cdef void run(Task task, void* context, Py_ssize_t count, int threads) noexcept nogil

# What the parts of a loop hand back: sums, and maxima with their places. All start at 0.
cdef struct Totals:
    double sum[4]
    double top[4]
    Py_ssize_t at[4]

# The items of one part. Its `lane` is below `lanes()`.
cdef struct Part:
    Py_ssize_t begin, end
    int number, lane
    int is_claimed
    double seconds  # only while recording
    Totals totals

ctypedef void (*Body)(void* context, Part* part) noexcept nogil

cdef double thread_seconds() noexcept nogil
cdef list recording()
cdef int parts_for(double work) noexcept nogil
cdef int lanes() noexcept nogil
cdef void alone(Body body, void* context, double work) noexcept
cdef Totals loop(Body body, void* context, Py_ssize_t items) except *
cdef Totals loop_in_parts(Body body, void* context, Py_ssize_t items, int parts, int* weights) except *
