cdef enum:
    # Less work than this is not shared between threads.
    LEAST_SHARED = 16000
    WIDEST_PANEL = 128  # columns
    NARROW = 12  # a panel up to this wide is too thin to be multiplied alone, so its updates are batched
    LEAST_BATCHED = 256  # an update of fewer entries is not worth batching
    # The update of one column is padded to all of its target if it has over this share of it.
    PADDED_SHARE = 8


cdef inline double column_work(double count) noexcept nogil:
    """In a factorization and its few solves, for a column with so many nonzeros. The unit is what a nonzero costs."""
    return 4 + count + count * count / 64
