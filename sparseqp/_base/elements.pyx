"""Whole-vector operations that NumPy has too. Its calls cost several times as much, which small problems feel."""

cimport numpy as cnp
from libc.string cimport memcmp, memmove, memset

from sparseqp._base.arrays cimport doubles, flags, ints, is_vector, leading, release_gil, new_array, new_doubles, new_ints, smaller
from sparseqp._base.arrays cimport restore_gil, unset_doubles

cnp.import_array()

cdef extern from *:
    """
    static PyObject* new_view(PyObject* base, npy_intp size, double* data) {
        int flags = PyArray_FLAGS((PyArrayObject*)base) & NPY_ARRAY_CARRAY;
        PyObject* view = PyArray_New(&PyArray_Type, 1, &size, NPY_FLOAT64, NULL, data, 0, flags, NULL);
        if (view && PyArray_SetBaseObject((PyArrayObject*)view, Py_NewRef(base)) < 0) Py_CLEAR(view);
        return view;
    }
    """
    object new_view(object base, cnp.npy_intp size, double* data)


def empty(Py_ssize_t size):
    return unset_doubles(size)


def zeros(Py_ssize_t size):
    return new_doubles(size)


def part(vector, Py_ssize_t begin, Py_ssize_t end):
    """The view vector[begin:end]."""
    if not 0 <= begin <= end:
        raise IndexError("a kernel was given an index out of range")
    return new_view(vector, end - begin, doubles(vector, end) + begin)


def entry(vector, Py_ssize_t index):
    if index < 0:
        raise IndexError("a kernel was given an index out of range")
    return doubles(vector, index + 1)[index]


def is_plain(given):
    """Whether it is a vector of doubles, laid out as the kernels take it."""
    return is_vector(given, cnp.NPY_FLOAT64)


def is_plain_indices(given):
    return is_vector(given, cnp.NPY_INT32)


def copied(array):
    """Of any array of numbers."""
    if not (cnp.PyArray_Check(array) and is_vector(array, cnp.PyArray_TYPE(array))):
        return array.copy()
    return leading(array, len(array))


def read_only(array):
    """The same array, which can no longer be written to."""
    cnp.PyArray_CLEARFLAGS(array, cnp.NPY_ARRAY_WRITEABLE)
    return array


def assign(target, values):
    """target[:] = values, for as many entries as the target has."""
    _move(doubles(target, 0), doubles(values, len(target)), len(target))


cdef inline void _move(double* target, double* values, Py_ssize_t size) noexcept:
    cdef void* gil = release_gil(size)
    memmove(target, values, size * sizeof(double))
    restore_gil(gil)


def marks(Py_ssize_t size, bint value):
    cdef cnp.npy_intp length = size
    mask = new_array(&length, cnp.NPY_BOOL)
    memset(flags(mask, 0), value, size)
    return mask


def unmarked(mask):
    cdef Py_ssize_t i
    others = copied(mask)
    cdef unsigned char* is_set = flags(others, 0)
    for i in range(len(mask)):
        is_set[i] = not is_set[i]
    return others


def are_same_marks(left, right):
    return len(left) == len(right) and memcmp(flags(left, 0), flags(right, 0), len(left)) == 0


def count_marks(mask):
    cdef Py_ssize_t i, count = 0
    cdef unsigned char* is_set = flags(mask, 0)
    for i in range(len(mask)):
        count += is_set[i] != 0
    return count


def filled(Py_ssize_t size, double value):
    cdef Py_ssize_t i
    vector = unset_doubles(size)
    cdef double* out = doubles(vector, 0)
    for i in range(size):
        out[i] = value
    return vector


def joined(first, second, third=None):
    cdef Py_ssize_t a = len(first), b = len(second), c = 0 if third is None else len(third)
    vector = unset_doubles(a + b + c)
    cdef double* out = doubles(vector, 0)
    _move(out, doubles(first, a), a)
    _move(out + a, doubles(second, b), b)
    if c:
        _move(out + a + b, doubles(third, c), c)
    return vector


def scaled(values, double weight):
    cdef Py_ssize_t i, size = len(values)
    cdef double* v = doubles(values, size)
    vector = unset_doubles(size)
    cdef double* out = doubles(vector, 0)
    for i in range(size):
        out[i] = weight * v[i]
    return vector


def times(left, right):
    """Entry by entry, for as many entries as the left one has."""
    cdef Py_ssize_t i, size = len(left)
    cdef double* a = doubles(left, size)
    cdef double* b = doubles(right, size)
    vector = unset_doubles(size)
    cdef double* out = doubles(vector, 0)
    for i in range(size):
        out[i] = a[i] * b[i]
    return vector


def over(left, right):
    """Entry by entry, for as many entries as the left one has."""
    return _divided(left, right, unset_doubles(len(left)))


def divide(target, divisors):
    """The same in place."""
    _divided(target, divisors, target)


cdef _divided(left, right, quotients):
    cdef Py_ssize_t i, size = len(left)
    cdef double* a = doubles(left, size)
    cdef double* b = doubles(right, size)
    cdef double* out = doubles(quotients, size)
    cdef void* gil = release_gil(size)
    for i in range(size):
        out[i] = a[i] / b[i]
    restore_gil(gil)
    return quotients


def clipped(values, lower, upper):
    """min(max(values, lower), upper), for as many entries as there are values; None stands for zeros. NaN stays."""
    cdef Py_ssize_t i, size = len(lower if values is None else values)
    cdef double* v = NULL if values is None else doubles(values, size)
    cdef double* low = doubles(lower, size)
    cdef double* high = doubles(upper, size)
    cdef double value
    vector = unset_doubles(size)
    cdef double* out = doubles(vector, 0)
    cdef void* gil = release_gil(size)
    for i in range(size):
        value = v[i] if v else 0.0
        value = low[i] if value < low[i] else value
        out[i] = high[i] if value > high[i] else value
    restore_gil(gil)
    return vector


def cap(vector, double most):
    """Lower each entry to at most this."""
    cdef Py_ssize_t i
    cdef double* v = doubles(vector, 0)
    for i in range(len(vector)):
        v[i] = smaller(v[i], most)


def shift(vector, double amount):
    cdef Py_ssize_t i
    cdef double* v = doubles(vector, 0)
    for i in range(len(vector)):
        v[i] += amount


def picked(values, indices, Py_ssize_t first=-1):
    """values[indices], or for only so many first indices."""
    cdef Py_ssize_t k, count = len(indices) if first < 0 else first, size = len(values)
    cdef double* v = doubles(values, size)
    cdef int* index = ints(indices, count)
    vector = unset_doubles(count)
    cdef double* out = doubles(vector, 0)
    for k in range(count):
        if not 0 <= index[k] < size:
            raise IndexError("a kernel was given an index out of range")
        out[k] = v[index[k]]
    return vector


def place(target, indices, values):
    """target[indices] = values, for as many indices as there are values."""
    cdef Py_ssize_t k, count = len(values), size = len(target)
    cdef double* out = doubles(target, size)
    cdef double* v = doubles(values, count)
    cdef int* index = ints(indices, count)
    for k in range(count):
        if not 0 <= index[k] < size:
            raise IndexError("a kernel was given an index out of range")
        out[index[k]] = v[k]


def indices_of(mask):
    """Where it is true."""
    cdef Py_ssize_t i, size = len(mask)
    cdef unsigned char* is_wanted = flags(mask, size)
    indices = new_ints(count_marks(mask))
    cdef int* out = ints(indices, 0)
    for i in range(size):
        if is_wanted[i]:
            out[0] = i
            out += 1
    return indices


def with_degree(degrees, int degree, mask, Py_ssize_t begin, Py_ssize_t end):
    """The indices in this range that have this degree, and where the mask is true."""
    cdef Py_ssize_t i, count = 0
    cdef int* given = ints(degrees, end)
    cdef unsigned char* is_wanted = flags(mask, end)
    for i in range(begin, end):
        count += is_wanted[i] and given[i] == degree
    indices = new_ints(count)
    cdef int* out = ints(indices, 0)
    for i in range(begin, end):
        if is_wanted[i] and given[i] == degree:
            out[0] = i
            out += 1
    return indices
