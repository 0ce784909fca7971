# Checked pointers into NumPy arrays. A typed memoryview costs more to acquire than a small kernel takes to run.

cimport numpy as cnp
from libc.string cimport memcpy

cdef extern from *:
    void* PyEval_SaveThread() noexcept
    void PyEval_RestoreThread(void* state) noexcept

cdef enum:
    # In place of a length: the array is the one whose length the others are held to, or one that the kernel made.
    ANY = -1
    # Steps of a loop: about a third of a millisecond.
    LONGEST_WITH_GIL = 100000


cdef inline void* checked(object array, int kind, Py_ssize_t size) except NULL:
    if not (cnp.PyArray_Check(array) and cnp.PyArray_TYPE(array) == kind and cnp.PyArray_ISCARRAY_RO(array)):
        raise TypeError("a kernel was given an array of the wrong type or layout")
    if size != ANY and cnp.PyArray_SIZE(array) != size:
        raise ValueError("a kernel was given an array of the wrong length")
    return cnp.PyArray_DATA(array)


cdef inline double* doubles(object array, Py_ssize_t size) except NULL:
    return <double*>checked(array, cnp.NPY_FLOAT64, size)


cdef inline double* writable(object array, Py_ssize_t size) except NULL:
    """Doubles that the kernel will write to."""
    cdef double* data = doubles(array, size)
    if not cnp.PyArray_ISWRITEABLE(array):
        raise ValueError("a kernel was given a read-only array to write to")
    return data


cdef inline int* ints(object array, Py_ssize_t size) except NULL:
    return <int*>checked(array, cnp.NPY_INT32, size)


cdef inline long long* longs(object array, Py_ssize_t size) except NULL:
    return <long long*>checked(array, cnp.NPY_INT64, size)


cdef inline unsigned char* flags(object array, Py_ssize_t size) except NULL:
    return <unsigned char*>checked(array, cnp.NPY_BOOL, size)


cdef inline object new_doubles(cnp.npy_intp size):
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_FLOAT64, 0)


cdef inline object new_ints(cnp.npy_intp size):
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_INT32, 0)


cdef inline object new_longs(cnp.npy_intp size):
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_INT64, 0)


cdef inline object new_flags(cnp.npy_intp size):
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_BOOL, 0)


cdef inline object unset_doubles(cnp.npy_intp size):
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_FLOAT64, 0)


cdef inline object unset_ints(cnp.npy_intp size):
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_INT32, 0)


cdef inline object leading(array, cnp.npy_intp count):
    """array[:count].copy(), of a vector that a kernel made."""
    copy = cnp.PyArray_EMPTY(1, &count, cnp.PyArray_TYPE(array), 0)
    memcpy(cnp.PyArray_DATA(copy), cnp.PyArray_DATA(array), count * cnp.PyArray_ITEMSIZE(array))
    return copy


cdef inline void* release_gil(Py_ssize_t steps) noexcept:
    """Give up the GIL before a long loop that touches no Python object. A short one keeps it, or might wait long."""
    return PyEval_SaveThread() if steps > LONGEST_WITH_GIL else NULL


cdef inline void restore_gil(void* gil) noexcept:
    if gil:
        PyEval_RestoreThread(gil)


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
    M.rows, indptr, indices, data = csc
    M.columns, M.start = len(indptr) - 1, ints(indptr, max(len(indptr), 1))
    M.row, M.value = ints(indices, M.start[M.columns]), doubles(data, M.start[M.columns])
    return M
