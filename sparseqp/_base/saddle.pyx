"""Building and cutting the saddle matrix K = [P Cᵀ; C 0]."""

cimport numpy as cnp
from libc.string cimport memcpy

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, new_doubles, new_ints, release_gil, restore_gil
from sparseqp._base.arrays cimport unset_doubles, unset_ints, view
from sparseqp._base.runs cimport search
from sparseqp._base.team cimport Part, loop, loop_in_parts, parts_for

from sparseqp._errors import InvalidProblem
from sparseqp._types import LARGEST_INDEX, Csc, Saddle

cnp.import_array()

cdef enum:
    MOST_BLOCKS = 3  # equalities, inequalities and cones

cdef struct Restriction:
    Matrix K, out
    int* node
    int* number  # of each node of K, counted from 1, so that 0 means dropped

cdef struct Diagonal:
    Matrix K
    int* border
    double* on
    int* off


def stack(hessian, *blocks):
    """K, from P and the blocks of rows of C."""
    if len(blocks) > MOST_BLOCKS:
        raise ValueError("a kernel was given too many blocks")
    cdef Matrix P = view(hessian)
    cdef Matrix[MOST_BLOCKS] block
    cdef Py_ssize_t i, j, k, p, at = 0, n = P.columns, size = n, count = P.start[n], parts = len(blocks)
    for k in range(parts):
        block[k] = view(blocks[k])
        if block[k].columns != n:
            raise ValueError("a kernel was given a block of the wrong width")
        size, count = size + block[k].rows, count + 2 * <Py_ssize_t>block[k].start[n]
    if max(size, count) > LARGEST_INDEX:
        raise InvalidProblem(f"the KKT matrix has {size} rows and {count} nonzeros; the limit is {LARGEST_INDEX}")
    indptr, indices, data, split = new_ints(size + 1), new_ints(count), new_doubles(count), new_ints(n)
    cdef int* start = ints(indptr, ANY)
    cdef int* row = ints(indices, ANY)
    cdef int* border = ints(split, ANY)
    cdef double* value = doubles(data, ANY)
    cursor = new_ints(size)
    cdef int* free = ints(cursor, ANY)
    cdef void* gil = release_gil(count)
    for j in range(n):
        start[j] = at
        at = _append(P, j, 0, row, value, at)
        border[j], i = at, n
        for k in range(parts):
            at, i = _append(block[k], j, i, row, value, at), i + block[k].rows
        for p in range(border[j], at):
            start[row[p] + 1] += 1
    start[n] = at
    for i in range(n, size):
        start[i + 1] += start[i]
    memcpy(free, start, size * sizeof(int))
    for j in range(n):
        for p in range(border[j], start[j + 1]):
            i = row[p]
            row[free[i]], value[free[i]] = j, value[p]
            free[i] += 1
    restore_gil(gil)
    return Saddle(Csc(size, indptr, indices, data), split)


cdef inline Py_ssize_t _append(Matrix M, Py_ssize_t j, int shift, int* row, double* value, Py_ssize_t at) noexcept:
    cdef Py_ssize_t p
    for p in range(M.start[j], M.start[j + 1]):
        row[at], value[at] = M.row[p] + shift, M.value[p]
        at += 1
    return at


def restrict(matrix, nodes):
    """The arrays (indptr, indices, data) of the principal submatrix on these ascending nodes."""
    cdef Restriction at
    cdef Py_ssize_t k, size = len(nodes)
    at.K, at.node = view(matrix), ints(nodes, size)
    numbers, indptr = new_ints(at.K.columns), new_ints(size + 1)
    at.number, at.out.start = ints(numbers, ANY), ints(indptr, ANY)
    for k in range(size):
        at.number[at.node[k]] = k + 1
    cdef int parts = parts_for(size + at.K.start[at.K.columns])
    loop_in_parts(_count_kept, &at, size, parts, NULL)
    for k in range(size):
        at.out.start[k + 1] += at.out.start[k]
    indices, data = unset_ints(at.out.start[size]), unset_doubles(at.out.start[size])
    at.out.row, at.out.value = ints(indices, ANY), doubles(data, ANY)
    loop_in_parts(_copy_kept, &at, size, parts, at.out.start)
    return indptr, indices, data


cdef void _count_kept(void* context, Part* part) noexcept nogil:
    cdef Restriction at = (<Restriction*>context)[0]
    cdef Py_ssize_t k, p, count
    for k in range(part.begin, part.end):
        count = 0
        for p in range(at.K.start[at.node[k]], at.K.start[at.node[k] + 1]):
            count += at.number[at.K.row[p]] != 0
        at.out.start[k + 1] = count


cdef void _copy_kept(void* context, Part* part) noexcept nogil:
    cdef Restriction at = (<Restriction*>context)[0]
    cdef Py_ssize_t k, p, place = at.out.start[part.begin]
    for k in range(part.begin, part.end):
        for p in range(at.K.start[at.node[k]], at.K.start[at.node[k] + 1]):
            if at.number[at.K.row[p]]:
                at.out.row[place], at.out.value[place] = at.number[at.K.row[p]] - 1, at.K.value[p]
                place += 1


def find_split(matrix, int variables):
    """Where the entries of C begin in each variable's column."""
    cdef Matrix K = view(matrix)
    split = new_ints(variables)
    cdef int* border = ints(split, ANY)
    cdef Py_ssize_t j, p
    for j in range(variables):
        p = K.start[j]
        while p < K.start[j + 1] and K.row[p] < variables:
            p += 1
        border[j] = p
    return split


def hessian_diagonal(saddle):
    """The diagonal of K, and for each variable how many entries of P its column has off it."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t n = len(saddle[1])
    diagonal, couplings = new_doubles(K.columns), new_ints(n)
    cdef Diagonal at = Diagonal(K, ints(saddle[1], n), doubles(diagonal, ANY), ints(couplings, ANY))
    loop(_find_diagonal, &at, n)
    return diagonal, couplings


cdef void _find_diagonal(void* context, Part* part) noexcept nogil:
    cdef Diagonal at = (<Diagonal*>context)[0]
    cdef Py_ssize_t j, p
    for j in range(part.begin, part.end):
        p, at.off[j] = search(at.K.row, at.K.start[j], at.border[j], j), at.border[j] - at.K.start[j]
        if p < at.border[j] and at.K.row[p] == j:
            at.on[j] = at.K.value[p]
            at.off[j] -= 1
