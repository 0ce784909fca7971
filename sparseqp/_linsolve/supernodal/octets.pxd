# Eight numbers in one register of AVX-512. A mask has a bit for each, and memory outside the mask is not touched.
#
# A function that returns `in_octets` must be called only if the processor `has_octets`. Off x86 none has, and the
# operations are only there to compile.

cdef extern from *:
    """
    #if defined(__x86_64__)
    #include <immintrin.h>
    #define AVX512 __attribute__((target("avx512f"), optimize("fp-contract=fast")))
    #define has_octets() __builtin_cpu_supports("avx512f")
    #define X86(operation, ...) _mm512_##operation(__VA_ARGS__)
    typedef __m512d octet;
    #define octet_of(x) X86(set1_pd, x)
    #define octet_at(x) X86(loadu_pd, x)
    #define masked_at(x, mask) X86(maskz_loadu_pd, mask, x)
    #define put_octet(x, value) X86(storeu_pd, x, value)
    #define put_masked(x, mask, value) X86(mask_storeu_pd, x, mask, value)
    #define picked(x, lanes) X86(permutexvar_pd, X86(loadu_si512, lanes), x)
    #define even_lanes(x, y) X86(unpacklo_pd, x, y)
    #define odd_lanes(x, y) X86(unpackhi_pd, x, y)
    #define even_pairs(x, y) X86(shuffle_f64x2, x, y, 0x88)
    #define odd_pairs(x, y) X86(shuffle_f64x2, x, y, 0xDD)
    #else
    #define AVX512
    #define has_octets() 0
    typedef double octet;
    #define octet_of(x) (x)
    #define octet_at(x) 0.0
    #define masked_at(x, mask) 0.0
    #define put_octet(x, value)
    #define put_masked(x, mask, value)
    #define picked(x, lanes) (x)
    #define even_lanes(x, y) (x)
    #define odd_lanes(x, y) (x)
    #define even_pairs(x, y) (x)
    #define odd_pairs(x, y) (x)
    #endif
    """
    ctypedef void in_octets "AVX512 void"
    ctypedef void unrolled_in_octets "AVX512 __attribute__((always_inline)) void"
    ctypedef double octet
    bint has_octets() noexcept nogil
    octet octet_of(double x) noexcept nogil  # eight times
    octet octet_at(double* x) noexcept nogil
    octet masked_at(double* x, int mask) noexcept nogil  # zeros elsewhere
    void put_octet(double* x, octet value) noexcept nogil
    void put_masked(double* x, int mask, octet value) noexcept nogil
    octet picked(octet x, long long* lanes) noexcept nogil  # x[lanes]
    octet even_lanes(octet x, octet y) noexcept nogil  # x₀ y₀ x₂ y₂ …
    octet odd_lanes(octet x, octet y) noexcept nogil
    octet even_pairs(octet x, octet y) noexcept nogil  # x₀ x₁ x₄ x₅ y₀ y₁ y₄ y₅
    octet odd_pairs(octet x, octet y) noexcept nogil


cdef inline int mask_of(Py_ssize_t count) noexcept nogil:
    """Of the first so many lanes, or of all."""
    return (1 << min(count, 8)) - 1


cdef inline unrolled_in_octets transpose_octets(octet* x) noexcept nogil:
    cdef octet[8] y
    cdef Py_ssize_t i
    for i in range(4):
        y[i], y[i + 4] = even_lanes(x[2 * i], x[2 * i + 1]), odd_lanes(x[2 * i], x[2 * i + 1])
    for i in range(4):
        x[i], x[i + 4] = even_pairs(y[2 * i], y[2 * i + 1]), odd_pairs(y[2 * i], y[2 * i + 1])
    for i in range(4):
        y[i], y[i + 4] = even_pairs(x[2 * i], x[2 * i + 1]), odd_pairs(x[2 * i], x[2 * i + 1])
    for i in range(8):
        x[i] = y[i]
