"""Whole-vector operations that NumPy has too. Its calls cost several times as much, which small problems feel."""

cimport numpy as cnp
from libc.string cimport memcpy

from .arrays cimport doubles, flags, ints, new_ints, smaller

cnp.import_array()


cdef inline object _empty(cnp.npy_intp size):
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_FLOAT64, 0)


def filled(Py_ssize_t size, double value):
    cdef Py_ssize_t i
    vector = _empty(size)
    cdef double* out = doubles(vector, 0)
    for i in range(size):
        out[i] = value
    return vector


def joined(*parts):
    cdef Py_ssize_t size = 0
    for part in parts:
        size += len(part)
    vector = _empty(size)
    cdef double* out = doubles(vector, 0)
    for part in parts:
        memcpy(out, doubles(part, 0), len(part) * sizeof(double))
        out += len(part)
    return vector


def times(left, right):
    """Entry by entry, for as many entries as the left one has."""
    cdef Py_ssize_t i, size = len(left)
    cdef double* a = doubles(left, size)
    cdef double* b = doubles(right, size)
    vector = _empty(size)
    cdef double* out = doubles(vector, 0)
    for i in range(size):
        out[i] = a[i] * b[i]
    return vector


def over(left, right):
    """Entry by entry, for as many entries as the left one has."""
    cdef Py_ssize_t i, size = len(left)
    cdef double* a = doubles(left, size)
    cdef double* b = doubles(right, size)
    vector = _empty(size)
    cdef double* out = doubles(vector, 0)
    for i in range(size):
        out[i] = a[i] / b[i]
    return vector


def clipped(values, lower, upper):
    """min(max(values, lower), upper), for as many entries as there are values; None stands for zeros. NaN stays."""
    cdef Py_ssize_t i, size = len(lower if values is None else values)
    cdef double* v = NULL if values is None else doubles(values, size)
    cdef double* low = doubles(lower, size)
    cdef double* high = doubles(upper, size)
    cdef double value
    vector = _empty(size)
    cdef double* out = doubles(vector, 0)
    for i in range(size):
        value = v[i] if v else 0.0
        value = low[i] if value < low[i] else value
        out[i] = high[i] if value > high[i] else value
    return vector


def cap(vector, double most):
    """Lower each entry to at most this."""
    cdef Py_ssize_t i
    cdef double* v = doubles(vector, 0)
    for i in range(len(vector)):
        v[i] = smaller(v[i], most)


def picked(values, indices):
    """values[indices]."""
    cdef Py_ssize_t k, count = len(indices), size = len(values)
    cdef double* v = doubles(values, size)
    cdef int* index = ints(indices, count)
    vector = _empty(count)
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
    cdef Py_ssize_t i, count = 0, size = len(mask)
    cdef unsigned char* is_wanted = flags(mask, size)
    for i in range(size):
        count += is_wanted[i] != 0
    indices = new_ints(count)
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
