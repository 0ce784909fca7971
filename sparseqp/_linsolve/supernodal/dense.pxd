# BLAS with its arguments by value. SciPy's is used, as its wheels bring one that is tuned for the processor.

from scipy.linalg.cython_blas cimport dgemm, dgemv, dtrsv


cdef inline void multiply_blocks(
    int rows, int columns, int depth, double weight, double* A, int lda, double* B, int ldb,
    double keep, double* C, int ldc,
) noexcept nogil:
    """C = keep · C + weight · A Bᵀ."""
    dgemm(b"N", b"T", &rows, &columns, &depth, &weight, A, &lda, B, &ldb, &keep, C, &ldc)


cdef inline void multiply_block(
    char* how, int rows, int columns, double weight, double* A, int lda, double* x, double keep, double* y
) noexcept nogil:
    """y = keep · y + weight · A x, or with Aᵀ."""
    cdef int one = 1
    dgemv(how, &rows, &columns, &weight, A, &lda, x, &one, &keep, y, &one)


cdef inline void solve_triangle(char* how, int size, double* L, int ldl, double* x) noexcept nogil:
    """x = L⁻¹x or L⁻ᵀx, for a unit lower triangle."""
    cdef int one = 1
    dtrsv(b"L", how, b"U", &size, L, &ldl, x, &one)
