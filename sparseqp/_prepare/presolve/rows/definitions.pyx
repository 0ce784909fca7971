"""Finding the inequalities that are a multiple of an equality, but for one more variable in that."""

cimport numpy as cnp

from sparseqp._base.arrays cimport ANY, Matrix, doubles, flags, ints, leading, unset_doubles, unset_ints, view
from sparseqp._prepare.presolve.parallel cimport next_live, ratio_of_rows

cnp.import_array()


def definitions(saddle, removable, alive, in_C, lower, upper, Py_ssize_t end, int most):
    """Removable inequalities ρ y with an equality y + c f before row `end`, as (rows, equalities, f, c, ρ).

    The equality is sought among the rows of the first variable that is in at most `most`.
    """
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t i, j, p, twin, extra, count = 0, n = len(saddle[1]), m = K.columns - n
    found = unset_ints(m), unset_ints(m), unset_ints(m), unset_doubles(m), unset_doubles(m)
    cdef int* row = ints(found[0], ANY)
    cdef int* equality = ints(found[1], ANY)
    cdef int* column = ints(found[2], ANY)
    cdef double* entry = doubles(found[3], ANY)
    cdef double* ratio = doubles(found[4], ANY)
    cdef int* border = ints(saddle[1], n)
    cdef unsigned char* may_go = flags(removable, K.columns)
    cdef unsigned char* live = flags(alive, K.columns)
    cdef int* links = ints(in_C, K.columns)
    cdef double* low = doubles(lower, K.columns)
    cdef double* high = doubles(upper, K.columns)
    for i in range(n, end):
        if not (may_go[i] and links[i] > 1 and low[i] < high[i]):
            continue
        j = _short_column(&K, live, border, i, most)
        for p in range(border[j] if j >= 0 else 0, K.start[j + 1]):
            twin = K.row[p]
            if not (links[twin] == links[i] + 1 and low[twin] == high[twin] and live[twin] and twin < end):
                continue
            extra = _first_difference(&K, live, i, twin)
            ratio[count] = ratio_of_rows(&K, live, i, twin, K.row[extra])
            if ratio[count] != 0:
                row[count], equality[count], column[count], entry[count] = i, twin, K.row[extra], K.value[extra]
                count += 1
                break
    return tuple([leading(each, count) for each in found])


cdef inline Py_ssize_t _short_column(Matrix* K, unsigned char* live, int* border, Py_ssize_t i, int most) noexcept:
    """The first in row i, or −1."""
    cdef Py_ssize_t p, j
    for p in range(K.start[i], K.start[i + 1]):
        j = K.row[p]
        if live[j] and K.value[p] != 0 and K.start[j + 1] - border[j] <= most:
            return j
    return -1


cdef inline Py_ssize_t _first_difference(Matrix* K, unsigned char* live, Py_ssize_t i, Py_ssize_t twin) noexcept:
    """The first entry of the longer twin that is not in the column of the like entry of row i."""
    cdef Py_ssize_t p, other = next_live(K, live, K.start[twin])
    for p in range(K.start[i], K.start[i + 1]):
        if live[K.row[p]] and K.value[p] != 0:
            if K.row[other] != K.row[p]:
                break
            other = next_live(K, live, other + 1)
    return other
