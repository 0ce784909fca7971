"""Loops over the tails of a vector's pieces. NumPy's `reduceat` and `repeat` are slow on many short ones."""

cimport numpy as cnp
from libc.math cimport fabs, sqrt

from sparseqp._base.arrays cimport ANY, doubles, ints, unset_doubles, unset_ints
from sparseqp._base.team cimport Body, Part, loop_in_parts, parts_for
from sparseqp._base.wide cimport inner

cnp.import_array()

cdef struct Pieces:
    int* start
    double* value
    void* out


cdef _each_piece(Body body, starts, vector, out):
    cdef Py_ssize_t count = len(starts) - 1
    cdef int* start = ints(starts, ANY)
    vector = cnp.PyArray_FROM_OTF(vector, cnp.NPY_FLOAT64, cnp.NPY_ARRAY_IN_ARRAY)
    cdef Pieces at = Pieces(start, doubles(vector, start[count]), cnp.PyArray_DATA(out))
    loop_in_parts(body, &at, count, parts_for(start[count]), start)
    return out


def tail_norms(starts, vector):
    """Piece k has the entries from starts[k] to starts[k + 1], and its tail is all but the first."""
    return _each_piece(_norms, starts, vector, unset_doubles(len(starts) - 1))


def tail_directions(starts, vector):
    """Each tail over its norm, with 0 at the heads and in tails that vanish."""
    return _each_piece(_directions, starts, vector, unset_doubles(len(vector)))


def largest_in_tails(starts, vector):
    """The place of the last entry of the largest magnitude in each tail; that of the head if there is none."""
    return _each_piece(_largest, starts, vector, unset_ints(len(starts) - 1))


cdef inline double _norm(Pieces* at, Py_ssize_t k) noexcept nogil:
    cdef double* tail = at.value + at.start[k] + 1
    return sqrt(inner(tail, tail, at.start[k + 1] - at.start[k] - 1))


cdef void _norms(void* context, Part* part) noexcept nogil:
    cdef Pieces at = (<Pieces*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        (<double*>at.out)[k] = _norm(&at, k)


cdef void _directions(void* context, Part* part) noexcept nogil:
    cdef Pieces at = (<Pieces*>context)[0]
    cdef double* out = <double*>at.out
    cdef Py_ssize_t i, k
    cdef double norm
    for k in range(part.begin, part.end):
        out[at.start[k]], norm = 0, _norm(&at, k)
        for i in range(at.start[k] + 1, at.start[k + 1]):
            out[i] = at.value[i] / (norm if norm > 0 else 1.0)


cdef void _largest(void* context, Part* part) noexcept nogil:
    cdef Pieces at = (<Pieces*>context)[0]
    cdef Py_ssize_t i, k, found
    cdef double top
    for k in range(part.begin, part.end):
        found, top = at.start[k], 0
        for i in range(at.start[k] + 1, at.start[k + 1]):
            if fabs(at.value[i]) >= top:
                found, top = i, fabs(at.value[i])
        (<int*>at.out)[k] = found
