# Loops that take four numbers at a time.
#
# A function that returns `wide` is compiled a second time for AVX2, and the loader picks what the processor can run.
# Both copies round alike: compilers do not reorder a sum, so the reductions are spelled out here, and a kernel applies
# them to blocks that it has just computed and that are still in the cache.

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && __has_attribute(target_clones)
    #define WIDE __attribute__((target_clones("avx2", "default")))
    #define CONTRACTED __attribute__((target_clones("fma", "default"), optimize("fp-contract=fast")))
    #else
    #define WIDE
    #define CONTRACTED
    #endif
    #pragma GCC diagnostic ignored "-Wattributes"  /* a function in a .pxd must be `inline`, even an `apart` one */
    #define REDUCTION static inline __attribute__((always_inline)) double
    typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
    typedef double pair __attribute__((vector_size(16), aligned(8), may_alias));
    typedef long long quad_bits __attribute__((vector_size(32)));
    #define QUAD(x) (*(const quad*)(x))
    #define LARGER(a, b) ((a) > (b) ? (a) : (b))
    #define RAISE(top, x) do { \
        quad_bits is_higher = (x) > (top); \
        top = (quad)(((quad_bits)(x) & is_higher) | ((quad_bits)(top) & ~is_higher)); \
    } while (0)

    REDUCTION inner(const double* x, const double* y, Py_ssize_t count) {
        quad a = {0}, b = {0};
        for (; count >= 8; count -= 8, x += 8, y += 8) a += QUAD(x) * QUAD(y), b += QUAD(x + 4) * QUAD(y + 4);
        a += b;
        double total = (a[0] + a[2]) + (a[1] + a[3]);
        for (Py_ssize_t i = 0; i < count; i++) total += x[i] * y[i];
        return total;
    }

    #define TERMS(p) ((quad){u[row[p]], u[row[p + 1]], u[row[p + 2]], u[row[p + 3]]} * QUAD(value + p))
    REDUCTION gathered(const int* row, const double* value, Py_ssize_t begin, Py_ssize_t end, const double* u) {
        static const long long NONE_THEN_ALL[] = {0, 0, 0, 0, -1, -1, -1, -1};
        quad a = {0};
        if (end < 4) {
            for (; begin < end; begin++) a[0] += value[begin] * u[row[begin]];
            return a[0];
        }
        for (; begin + 4 < end; begin += 4) a += TERMS(begin);
        a += (quad)((quad_bits)TERMS(end - 4) & (quad_bits)QUAD(NONE_THEN_ALL + (end - begin)));
        return (a[0] + a[2]) + (a[1] + a[3]);
    }

    REDUCTION highest_masked(const double* x, Py_ssize_t count, long long mask) {
        quad a = {0}, b = {0};
        for (; count >= 8; count -= 8, x += 8) {
            quad left = (quad)((quad_bits)QUAD(x) & mask), right = (quad)((quad_bits)QUAD(x + 4) & mask);
            RAISE(a, left);
            RAISE(b, right);
        }
        RAISE(a, b);
        double top = LARGER(LARGER(a[0], a[1]), LARGER(a[2], a[3]));
        for (Py_ssize_t i = 0; i < count; i++) top = LARGER(mask < 0 ? x[i] : fabs(x[i]), top);
        return top;
    }
    #define highest(x, count) highest_masked(x, count, -1)
    #define norm(x, count) highest_masked(x, count, LLONG_MAX)
    """
    ctypedef void wide "WIDE void"
    # The same with fused multiply-adds, so it rounds by the processor: only in place of BLAS, which does too.
    ctypedef void contracted "CONTRACTED void"
    # It is compiled anew at each call, so a constant argument unrolls its loops.
    ctypedef void unrolled "__attribute__((always_inline)) void"
    # It is not compiled into its caller, and so has the registers to itself.
    ctypedef void apart "__attribute__((noinline, unused)) void"
    double inner(double* x, double* y, Py_ssize_t count) noexcept nogil
    # Σ value[p] · u[row[p]] over a range. Its last quad reaches back and is masked, as a loop's end is hard to predict.
    double gathered(int* row, double* value, Py_ssize_t begin, Py_ssize_t end, double* u) noexcept nogil
    # The highest entry, and the largest magnitude. Both are at least 0, and pass over NaN.
    double highest(double* x, Py_ssize_t count) noexcept nogil
    double norm(double* x, Py_ssize_t count) noexcept nogil

cdef enum:
    BLOCK = 256  # entries: a dozen such blocks fit the first cache


cdef inline void raise_to_highest(
    double* top, Py_ssize_t* at, double* values, Py_ssize_t count, Py_ssize_t first
) noexcept nogil:
    """Keep the highest value so far, and its place. The block's first value has the place `first`."""
    cdef double found = highest(values, count)
    cdef Py_ssize_t k = 0
    if found > top[0]:
        while values[k] != found:
            k += 1
        top[0], at[0] = found, first + k
