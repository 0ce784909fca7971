# Checked pointers into NumPy arrays. A typed memoryview costs more to acquire than a small kernel takes to run.

cimport numpy as cnp
from cpython.ref cimport PyObject
from libc.string cimport memcpy, memset

cdef extern from *:
    """
    #define new_array(size, kind) \\
        PyArray_NewFromDescr(&PyArray_Type, PyArray_DescrFromType(kind), 1, size, NULL, NULL, 0, NULL)
    static inline int is_vector(PyObject* given, int kind) {
        PyArrayObject* a = (PyArrayObject*)given;
        return PyArray_CheckExact(given) && PyArray_TYPE(a) == kind && PyArray_NDIM(a) == 1 && PyArray_ISCARRAY_RO(a);
    }
    """
    object new_array(cnp.npy_intp* size, int kind)
    bint is_vector(object given, int kind)
    void* PyEval_SaveThread() noexcept
    void PyEval_RestoreThread(void* state) noexcept
    PyObject* item "PyTuple_GetItem"(object items, Py_ssize_t place) except NULL

cdef enum:
    # A longer vector may get fresh pages, which are zero already.
    LONGEST_CLEARED = 1024
    # Steps of a loop: about a third of a millisecond.
    LONGEST_WITH_GIL = 100000


cdef inline void* _checked(object array, int kind, Py_ssize_t size) except NULL:
    if is_vector(array, kind) and cnp.PyArray_DIM(<cnp.ndarray>array, 0) >= size:
        return cnp.PyArray_DATA(<cnp.ndarray>array)
    return _checked_in_full(array, kind, size)


cdef inline void* _checked_in_full(object array, int kind, Py_ssize_t size) except NULL:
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


cdef inline object new_zeros(cnp.npy_intp size, int kind, size_t width):
    if size > LONGEST_CLEARED:
        return cnp.PyArray_ZEROS(1, &size, kind, 0)
    array = new_array(&size, kind)
    memset(cnp.PyArray_DATA(<cnp.ndarray>array), 0, size * width)
    return array


cdef inline object new_doubles(cnp.npy_intp size):
    return new_zeros(size, cnp.NPY_FLOAT64, sizeof(double))


cdef inline object new_ints(cnp.npy_intp size):
    return new_zeros(size, cnp.NPY_INT32, sizeof(int))


cdef inline object new_longs(cnp.npy_intp size):
    return new_zeros(size, cnp.NPY_INT64, sizeof(long long))


cdef inline object new_flags(cnp.npy_intp size):
    return new_zeros(size, cnp.NPY_BOOL, 1)


cdef inline object unset_doubles(cnp.npy_intp size):
    return new_array(&size, cnp.NPY_FLOAT64)


cdef inline object unset_ints(cnp.npy_intp size):
    return new_array(&size, cnp.NPY_INT32)


cdef inline object leading(array, cnp.npy_intp count):
    """array[:count].copy(), of a vector that a kernel made."""
    copy = new_array(&count, cnp.PyArray_TYPE(array))
    memcpy(cnp.PyArray_DATA(copy), cnp.PyArray_DATA(array), count * cnp.PyArray_ITEMSIZE(array))
    return copy


cdef inline object field(object record, Py_ssize_t place):
    """Of a named tuple, which Cython would otherwise index as any sequence."""
    return <object>item(record, place)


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
    M.rows, M.columns, M.start = field(csc, 0), len(field(csc, 1)) - 1, ints(field(csc, 1), 1)
    M.row, M.value = ints(field(csc, 2), M.start[M.columns]), doubles(field(csc, 3), M.start[M.columns])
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
