"""Room in the saddle matrix for the scaling of cones, whose rows come last, and the values that go there.

Each cone gets one more variable, its lift, with an entry in every tail row. Its head row gets an entry wherever one of
its tail rows has. Both hold zeros in the problem; see `cones` for what they hold in the Newton system.
"""

cimport numpy as cnp
from libc.math cimport sqrt

from sparseqp._base.arrays cimport Matrix, doubles, ints, new_doubles, new_ints, view
from sparseqp._base.team cimport Part, loop_in_parts, parts_for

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
    double* out


cdef object _owners(starts):
    """The cone of each of their rows."""
    cdef Py_ssize_t i, k
    cdef int* start = ints(starts, 1)
    owners = new_ints(start[len(starts) - 1])
    cdef int* owner = ints(owners, 0)
    for k in range(len(starts) - 1):
        for i in range(start[k], start[k + 1]):
            owner[i] = k
    return owners


def lift(saddle, starts):
    """P and C with that room, each as (rows, indptr, indices, data)."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t i, j, k, p, last, in_P = 0, in_C = 0, n = len(saddle[1]), cones = len(starts) - 1
    cdef int* split = ints(saddle[1], n)
    cdef int* start = ints(starts, 1)
    cdef Py_ssize_t first = K.columns - start[cones], entries = K.start[K.columns] - K.start[n]
    cdef Py_ssize_t room = entries + K.start[K.columns] - K.start[first] + start[cones]
    if room >> 31:
        raise OverflowError("the pattern needs more than 32-bit indices")
    P = (new_ints(n + cones + 1), new_ints(K.start[n] - entries), new_doubles(K.start[n] - entries))
    C, owners = (new_ints(n + cones + 1), new_ints(room), new_doubles(room)), _owners(starts)
    cdef Matrix H = view((0, *P)), M = view((0, *C))
    cdef int* owner = ints(owners, 0)
    for j in range(n):
        for p in range(K.start[j], split[j]):
            H.row[in_P], H.value[in_P] = K.row[p], K.value[p]
            in_P += 1
        last = -1
        for p in range(split[j], K.start[j + 1]):
            if K.row[p] >= first and owner[K.row[p] - first] != last:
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
    cdef Py_ssize_t count, first_lift, variables
    cdef Heads heads

    def __init__(self, saddle, starts):
        cdef Heads* at = &self.heads
        cdef Matrix K = view(saddle[0])
        cdef Py_ssize_t j, k, p, count = 0, cones = len(starts) - 1
        cdef int* start = ints(starts, 1)
        cdef int* split = ints(saddle[1], 0)
        self.variables, self.first_lift = len(saddle[1]), len(saddle[1]) - cones
        at.K, at.first_row = K, K.columns - start[cones]
        for k in range(cones):
            count += K.start[at.first_row + start[k] + 1] - K.start[at.first_row + start[k]]
        places, owners, counts = new_ints(3 * count), _owners(starts), new_ints(cones)
        self.arrays, self.count, at.place = (saddle, places), count, ints(places, 0)
        at.end, at.mirror = at.place + count, at.place + 2 * count
        cdef int* owner = ints(owners, 0)
        cdef int* seen = ints(counts, 0)
        count = 0
        for j in range(self.first_lift):
            for p in range(split[j], K.start[j + 1]):
                if K.row[p] < at.first_row:
                    continue
                k = owner[K.row[p] - at.first_row]
                if K.row[p] == at.first_row + start[k]:
                    at.place[count], at.mirror[count] = p, K.start[K.row[p]] + seen[k]
                    seen[k] += 1
                    count += 1
                at.end[count - 1] = p + 1

    def write_norms(self, values):
        """Each entry of a head row becomes the norm of that variable's entries in the whole cone."""
        cdef Heads at = self.heads
        cdef double* out = doubles(values, at.K.start[at.K.columns])
        cdef Py_ssize_t e, p
        cdef double total
        for e in range(self.count):
            total = 0
            for p in range(at.place[e], at.end[e]):
                total += at.K.value[p] * at.K.value[p]
            out[at.place[e]] = out[at.mirror[e]] = sqrt(total)

    def write_scaling(self, shear, lift, values):
        """Each head row loses its tail rows times `shear`, and the lifts' columns become `lift`."""
        cdef Heads* at = &self.heads
        cdef Matrix K = at.K
        cdef Py_ssize_t p, rows = K.columns - at.first_row
        cdef double* column = doubles(lift, rows)
        at.shear, at.out = doubles(shear, rows), doubles(values, K.start[K.columns])
        loop_in_parts(_shear_heads, at, self.count, parts_for(K.start[K.columns] - K.start[at.first_row]), NULL)
        for p in range(K.start[self.first_lift], K.start[self.variables]):
            at.out[p] = at.out[K.start[K.row[p] + 1] - 1] = column[K.row[p] - at.first_row]


cdef void _shear_heads(void* context, Part* part) noexcept nogil:
    cdef Heads at = (<Heads*>context)[0]
    cdef Py_ssize_t e, p
    cdef double total
    for e in range(part.begin, part.end):
        total = at.K.value[at.place[e]]
        for p in range(at.place[e] + 1, at.end[e]):
            total -= at.shear[at.K.row[p] - at.first_row] * at.K.value[p]
        at.out[at.place[e]] = at.out[at.mirror[e]] = total
