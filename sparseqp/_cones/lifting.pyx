"""Room in the saddle matrix for the scaling of second-order cones, and the values that go there.

Each cone gets one more variable, its lift, with an entry in every tail row. Its head row gets an entry wherever one of
its tail rows has. Both hold zeros in the problem; see `nesterov_todd` for what they hold in the Newton system.
"""

cimport numpy as cnp

from sparseqp._base.arrays cimport ANY, Matrix, doubles, ints, new_doubles, new_ints, view, writable
from sparseqp._base.team cimport Part, loop, loop_in_parts, parts_for

cnp.import_array()

cdef struct Heads:
    Matrix K
    Py_ssize_t first_row
    # For each entry of a head row: its place in the variable's column, where the tail's entries end there, and its
    # place in the row.
    int* place
    int* end
    int* mirror
    double* shear
    double* lift
    Py_ssize_t first_lifted  # of the entries of the lifts' columns
    double* out


cdef object _owners(starts):
    """The cone of each of their rows."""
    cdef Py_ssize_t i, k
    cdef int* start = ints(starts, ANY)
    owners = new_ints(start[len(starts) - 1])
    cdef int* owner = ints(owners, ANY)
    for k in range(len(starts) - 1):
        for i in range(start[k], start[k + 1]):
            owner[i] = k
    return owners


def lift(saddle, Py_ssize_t first, starts):
    """P and C with that room, each as (rows, indptr, indices, data). The cones' rows begin at node `first`."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t i, j, k, p, last, in_P = 0, in_C = 0, n = len(saddle[1]), cones = len(starts) - 1
    cdef int* split = ints(saddle[1], n)
    cdef int* start = ints(starts, ANY)
    cdef Py_ssize_t end = first + start[cones], entries = K.start[K.columns] - K.start[n]
    cdef Py_ssize_t room = entries + K.start[end] - K.start[first] + start[cones]
    if room >> 31:
        raise OverflowError("the pattern needs more than 32-bit indices")
    P = (new_ints(n + cones + 1), new_ints(K.start[n] - entries), new_doubles(K.start[n] - entries))
    C, owners = (new_ints(n + cones + 1), new_ints(room), new_doubles(room)), _owners(starts)
    cdef Matrix H = Matrix(0, 0, ints(P[0], ANY), ints(P[1], ANY), doubles(P[2], ANY))
    cdef Matrix M = Matrix(0, 0, ints(C[0], ANY), ints(C[1], ANY), doubles(C[2], ANY))
    cdef int* owner = ints(owners, ANY)
    for j in range(n):
        for p in range(K.start[j], split[j]):
            H.row[in_P], H.value[in_P] = K.row[p], K.value[p]
            in_P += 1
        last = -1
        for p in range(split[j], K.start[j + 1]):
            if first <= K.row[p] < end and owner[K.row[p] - first] != last:
                last = owner[K.row[p] - first]
                if K.row[p] != first + start[last]:
                    M.row[in_C] = first + start[last] - n
                    in_C += 1
            M.row[in_C], M.value[in_C] = K.row[p] - n, K.value[p]
            in_C += 1
        H.start[j + 1], M.start[j + 1] = in_P, in_C
    for k in range(cones):
        for i in range(start[k] + 1, start[k + 1]):
            M.row[in_C] = first + i - n
            in_C += 1
        H.start[n + k + 1], M.start[n + k + 1] = in_P, in_C
    return (n + cones, *P), (K.columns - n, C[0], C[1][:in_C], C[2][:in_C])


cdef class LiftedEntries:
    """Finds that room in a lifted matrix, and fills it in a copy of the values."""

    cdef object arrays
    cdef Py_ssize_t count, rows, first_lift, end_lift
    cdef Heads heads

    def __init__(self, saddle, Py_ssize_t first_row, Py_ssize_t first_lift, starts):
        cdef Heads* at = &self.heads
        cdef Matrix K = view(saddle[0])
        cdef Py_ssize_t j, k, p, count = 0, cones = len(starts) - 1
        cdef int* start = ints(starts, ANY)
        cdef int* split = ints(saddle[1], ANY)
        self.first_lift, self.end_lift, self.rows = first_lift, first_lift + cones, start[cones]
        at.K, at.first_row = K, first_row
        for k in range(cones):
            count += K.start[at.first_row + start[k] + 1] - K.start[at.first_row + start[k]]
        places, owners, counts = new_ints(3 * count), _owners(starts), new_ints(cones)
        self.arrays, self.count, at.place = (saddle, places), count, ints(places, ANY)
        at.end, at.mirror = at.place + count, at.place + 2 * count
        cdef int* owner = ints(owners, ANY)
        cdef int* seen = ints(counts, ANY)
        count = 0
        for j in range(self.first_lift):
            for p in range(split[j], K.start[j + 1]):
                if not first_row <= K.row[p] < first_row + self.rows:
                    continue
                k = owner[K.row[p] - at.first_row]
                if K.row[p] == at.first_row + start[k]:
                    at.place[count], at.mirror[count] = p, K.start[K.row[p]] + seen[k]
                    seen[k] += 1
                    count += 1
                at.end[count - 1] = p + 1

    def write_scaling(self, shear, lift, values):
        """Each head row loses its tail rows times `shear`, and the lifts' columns become `lift`."""
        cdef Heads* at = &self.heads
        cdef Matrix K = at.K
        cdef Py_ssize_t rows = self.rows
        at.lift, at.first_lifted = doubles(lift, rows), K.start[self.first_lift]
        at.shear, at.out = doubles(shear, rows), writable(values, K.start[K.columns])
        cdef int parts = parts_for(K.start[at.first_row + rows] - K.start[at.first_row])
        loop_in_parts(_shear_heads, at, self.count, parts, NULL)
        loop(_write_lifts, at, K.start[self.end_lift] - at.first_lifted)


cdef void _write_lifts(void* context, Part* part) noexcept nogil:
    cdef Heads at = (<Heads*>context)[0]
    cdef Py_ssize_t p
    for p in range(at.first_lifted + part.begin, at.first_lifted + part.end):
        at.out[p] = at.out[at.K.start[at.K.row[p] + 1] - 1] = at.lift[at.K.row[p] - at.first_row]


cdef void _shear_heads(void* context, Part* part) noexcept nogil:
    cdef Heads at = (<Heads*>context)[0]
    cdef Py_ssize_t e, p
    cdef double total
    for e in range(part.begin, part.end):
        total = at.K.value[at.place[e]]
        for p in range(at.place[e] + 1, at.end[e]):
            total -= at.shear[at.K.row[p] - at.first_row] * at.K.value[p]
        at.out[at.place[e]] = at.out[at.mirror[e]] = total
