# The two innermost loops on strips. They take a row of a strip, a line, as one value, which Cython cannot express.

from sparseqp._base.wide cimport wide  # and with it, the C types of two and four doubles

cdef extern from *:
    """
    #define BY_WIDTH(loop) if (width == 1) loop(double) else if (width == 2) loop(pair) else loop(quad)
    static const double UNIT[] = {0, 0, 0, 1, 0, 0, 0};

    #define WEIGHT(Line, r, c) *(const Line*)(UNIT + 4 - line[row[r]]) * (L[r * depth + c] * pivot[c])
    #define PRODUCT (depth == 1 ? w[0] * L[0] : depth == 2 ? w[0] * L[0] + w[1] * L[1] : \
        (w[0] * L[0] + w[1] * L[1]) + (w[2] * L[2] + w[3] * L[3]))
    #define SUBTRACT(Line) { \
        Line w[4]; \
        for (int c = 0; c < depth; c++) w[c] = WEIGHT(Line, 0, c); \
        for (size_t r = 1; r < hits; r++) \
            for (int c = 0; c < depth; c++) w[c] += WEIGHT(Line, r, c); \
        long here = line[row[0]], next = row[1]; \
        if (depth == 4 && line[row[count - 1]] - here == (long)count - 1) \
            for (; count; count--, L += depth) ((Line*)out)[here++] -= PRODUCT; \
        else for (; count; count--, L += depth, row++) { \
            long there = line[next];  /* a store must know its place early, or it holds up all later loads */ \
            next = row[2]; \
            ((Line*)out)[here] -= PRODUCT; \
            here = there; \
        } \
    }
    static inline __attribute__((always_inline)) void subtract_lines(
        double* out, int width, const int* line, const int* row, size_t hits, size_t count,
        const double* L, const double* pivot, int depth
    ) { BY_WIDTH(SUBTRACT) }

    #define TERM(Line, r) ((const Line*)L)[r] * y[row[r]]
    #define GATHER(Line) { \
        Line total = {0}; \
        for (; count >= 2; count -= 2) total += TERM(Line, count - 1) + TERM(Line, count - 2); \
        if (count) total += TERM(Line, 0); \
        *(Line*)out = total; \
    }
    static inline __attribute__((always_inline)) void gather_lines(
        double* out, int width, const int* row, size_t count, const double* L, const double* y
    ) { BY_WIDTH(GATHER) }
    """
    # out[line[row], line[row[:hits]] − 1] −= L diag(pivot) L[:hits]ᵀ, where L has `depth` columns and `count` rows.
    # It reads two more entries of `row`, and the line of the first of them.
    void subtract_lines(
        double* out, int width, int* line, int* row, size_t hits, size_t count, double* L, double* pivot, int depth
    ) noexcept nogil
    # out = y[row] L, summed from the last row to the first.
    void gather_lines(double* out, int width, int* row, size_t count, double* L, double* y) noexcept nogil
