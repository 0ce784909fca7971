# Four numbers in one register, which Cython cannot express.

from sparseqp._base.wide cimport unrolled  # and with it, the C type

cdef extern from *:
    """
    #define QUAD_OF(a, b, c, d) ((quad){a, b, c, d})
    #define PUT_QUAD(x, value) (*(quad*)(x) = (value))
    #define ENTRY(x, k) (x)[k]
    #ifdef __clang__
    #define MIX(x, y, a, b, c, d) __builtin_shufflevector(x, y, a, b, c, d)
    #else
    #define MIX(x, y, a, b, c, d) __builtin_shuffle(x, y, (quad_bits){a, b, c, d})
    #endif
    """
    ctypedef double quad  # times a double, each is multiplied
    quad NO_QUAD "QUAD_OF(0, 0, 0, 0)"
    quad quad_of "QUAD_OF"(double a, double b, double c, double d) noexcept nogil
    quad quad_at "QUAD"(double* x) noexcept nogil
    void put_quad "PUT_QUAD"(double* x, quad value) noexcept nogil
    double entry_of "ENTRY"(quad x, int k) noexcept nogil
    # Four of the eight entries of x and y.
    quad mix "MIX"(quad x, quad y, int a, int b, int c, int d) noexcept nogil
    void prefetch "__builtin_prefetch"(void* address) noexcept nogil

cdef enum:
    LINE = 8  # numbers in a line of the cache


cdef inline double* prefetch_lines(double* ahead, double* end, Py_ssize_t lines) noexcept nogil:
    """Up to so many before the end. Returns where to go on."""
    while lines and ahead < end:
        prefetch(ahead)
        ahead, lines = ahead + LINE, lines - 1
    return ahead


cdef inline unrolled transpose(quad* x) noexcept nogil:
    cdef quad a = mix(x[0], x[1], 0, 4, 2, 6), b = mix(x[0], x[1], 1, 5, 3, 7)
    cdef quad c = mix(x[2], x[3], 0, 4, 2, 6), d = mix(x[2], x[3], 1, 5, 3, 7)
    x[0], x[1] = mix(a, c, 0, 1, 4, 5), mix(b, d, 0, 1, 4, 5)
    x[2], x[3] = mix(a, c, 2, 3, 6, 7), mix(b, d, 2, 3, 6, 7)
