cdef enum:
    # Less work than this is not shared between threads.
    LEAST_SHARED = 16000


cdef inline double column_work(double count) noexcept nogil:
    """In a factorization and its few solves, for a column with so many nonzeros. The unit is what a nonzero costs."""
    return 4 + count + count * count / 64
