# Checked pointers into NumPy arrays. A typed memoryview costs more to acquire than a small kernel takes to run.

cimport numpy as cnp


cdef inline void* _checked(object array, int kind, Py_ssize_t size) except NULL:
    if not (cnp.PyArray_Check(array) and cnp.PyArray_TYPE(array) == kind and cnp.PyArray_ISCARRAY_RO(array)):
        raise TypeError("a kernel was given an array of the wrong type or layout")
    if cnp.PyArray_SIZE(array) < size:
        raise IndexError("a kernel was given too short an array")
    return cnp.PyArray_DATA(array)


cdef inline double* doubles(object array, Py_ssize_t size) except NULL:
    return <double*>_checked(array, cnp.NPY_FLOAT64, size)


cdef inline int* ints(object array, Py_ssize_t size) except NULL:
    return <int*>_checked(array, cnp.NPY_INT32, size)


cdef inline long long* longs(object array, Py_ssize_t size) except NULL:
    return <long long*>_checked(array, cnp.NPY_INT64, size)


cdef inline unsigned char* flags(object array, Py_ssize_t size) except NULL:
    return <unsigned char*>_checked(array, cnp.NPY_BOOL, size)


cdef inline object new_doubles(cnp.npy_intp size):
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_FLOAT64, 0)


cdef inline object new_ints(cnp.npy_intp size):
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_INT32, 0)


cdef inline object new_longs(cnp.npy_intp size):
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_INT64, 0)


cdef inline object new_flags(cnp.npy_intp size):
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_BOOL, 0)


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef struct Matrix:
    int rows, columns
    int* start
    int* row
    double* value


cdef inline Matrix view(object csc) except *:
    """The arrays of a `Csc`, which the caller keeps alive."""
    cdef Matrix M
    rows, indptr, indices, data = csc
    M.rows, M.columns = rows, len(indptr) - 1
    M.start = ints(indptr, 1)
    M.row, M.value = ints(indices, M.start[M.columns]), doubles(data, M.start[M.columns])
    return M


cdef inline double gathered(int* row, double* value, Py_ssize_t begin, Py_ssize_t end, double* u) noexcept nogil:
    """Σ value[p] · u[row[p]] over a range of entries; a long one in four sums, as each must wait for its last."""
    cdef double a = 0, b = 0, c = 0, d = 0
    if end - begin >= 8:
        while begin + 4 <= end:
            a += value[begin] * u[row[begin]]
            b += value[begin + 1] * u[row[begin + 1]]
            c += value[begin + 2] * u[row[begin + 2]]
            d += value[begin + 3] * u[row[begin + 3]]
            begin += 4
        a = (a + b) + (c + d)
    while begin < end:
        a += value[begin] * u[row[begin]]
        begin += 1
    return a
