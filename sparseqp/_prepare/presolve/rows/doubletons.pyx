"""Finding equalities of two variables, and folding one variable's column into the other's."""

cimport numpy as cnp
from libc.math cimport fabs

from sparseqp._base.arrays cimport ANY, Matrix, doubles, flags, ints, leading, new_doubles, new_ints, view, writable
from sparseqp._prepare.presolve.rounding cimport cleared, rounding

cnp.import_array()


def doubletons(saddle, removable, alive, in_C, in_P, lower, upper, double widest, double most_fill):
    """Equalities pivot · (column − ratio · target) = b, as (rows, columns, targets, pivots, ratios).

    The shorter column goes. No column goes twice or is a target too, so all can be substituted at once.
    Ratios lie within `widest` of 1, and the other rows of column and target make at most `most_fill` pairs.
    """
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t i, j, t, p, goes, stays, count = 0, n = len(saddle[1]), m = K.columns - n
    rows, columns, targets, pivots, ratios = new_ints(m), new_ints(m), new_ints(m), new_doubles(m), new_doubles(m)
    growth = new_ints(n)
    cdef int* row = ints(rows, ANY)
    cdef int* column = ints(columns, ANY)
    cdef int* target = ints(targets, ANY)
    cdef double* pivot = doubles(pivots, ANY)
    cdef double* ratio = doubles(ratios, ANY)
    cdef int* gained = ints(growth, ANY)  # −1 for a column that goes; for a target, 1 + the entries that it takes on
    cdef unsigned char* may_go = flags(removable, K.columns)
    cdef unsigned char* live = flags(alive, K.columns)
    cdef int* links = ints(in_C, K.columns)
    cdef int* couplings = ints(in_P, K.columns)
    cdef double* low = doubles(lower, K.columns)
    cdef double* high = doubles(upper, K.columns)
    for i in range(n, K.columns):
        if not (links[i] == 2 and may_go[i] and low[i] == high[i]):
            continue
        goes = stays = -1
        for p in range(K.start[i], K.start[i + 1]):
            if live[K.row[p]] and K.value[p] != 0:
                goes, stays = p, goes
        j, t = K.row[goes], K.row[stays]
        if gained[j] < 0 or gained[t] < 0:
            continue
        if gained[j] or couplings[j] or not may_go[j] or (
            links[t] < links[j] and may_go[t] and not (gained[t] or couplings[t])
        ):
            j, t, goes, stays = t, j, stays, goes
        if gained[j] or couplings[j] or not may_go[j]:
            continue
        ratio[count] = -K.value[stays] / K.value[goes]
        if not 1 / widest <= fabs(ratio[count]) <= widest:
            continue
        if links[j] > 2 and (links[j] - 1.0) * (links[t] + gained[t] - 1.0) > most_fill:
            continue
        gained[j], gained[t] = -1, max(gained[t], 1) + max(links[j] - 2, 0)
        row[count], column[count], target[count], pivot[count] = i, j, t, K.value[goes]
        count += 1
    return tuple([leading(each, count) for each in (rows, columns, targets, pivots, ratios)])


def fold(matrix, alive, columns, targets, ratios):
    """The arrays (indptr, indices, data) of Tᵀ K T, where T sets each column to ratio × its target.

    Nodes keep their numbers. Those that are not alive, as the columns must be, are left empty.
    """
    cdef Matrix K = view(matrix)
    cdef Py_ssize_t i, j, k, p, t, at, size = K.columns, count = len(columns)
    homes, weights, heads, tails = new_ints(size), new_doubles(size), new_ints(size), new_ints(size)
    ends, indptr = new_ints(size), new_ints(size + 1)
    cdef int* column = ints(columns, ANY)
    cdef int* target = ints(targets, count)
    cdef double* ratio = doubles(ratios, count)
    cdef unsigned char* live = flags(alive, size)
    cdef int* home = ints(homes, ANY)
    cdef double* weight = doubles(weights, ANY)
    cdef int* first = ints(heads, ANY)  # with `following`, the nodes of each home in ascending order
    cdef int* following = ints(tails, ANY)
    cdef int* end = ints(ends, ANY)
    cdef int* start = ints(indptr, ANY)
    cdef double term
    for j in range(size):
        home[j], weight[j], first[j] = j if live[j] else -1, 1, -1
    for k in range(count):
        home[column[k]], weight[column[k]] = target[k], ratio[k]
    for j in range(size - 1, -1, -1):
        if home[j] >= 0:
            following[j], first[home[j]] = first[home[j]], j
            start[home[j] + 1] += K.start[j + 1] - K.start[j]
    for j in range(size):
        start[j + 1] += start[j]
        end[j] = start[j]
    indices, data = new_ints(start[size]), new_doubles(start[size])
    cdef int* row = ints(indices, ANY)
    cdef double* value = doubles(data, ANY)
    # K is symmetric, so writing column t as row t sorts the result; both triangles sum in the same order.
    for t in range(size):
        j = first[t]
        while j >= 0:
            for p in range(K.start[j], K.start[j + 1]):
                i = home[K.row[p]]
                if i < 0:
                    continue
                term, at = K.value[p] * (weight[j] * weight[K.row[p]]), end[i]
                if at > start[i] and row[at - 1] == t:
                    value[at - 1] = cleared(value[at - 1] + term, rounding(term))
                else:
                    row[at], value[at], end[i] = t, term, at + 1
            j = following[j]
    at = 0
    for j in range(size):
        k, start[j] = start[j], at
        for p in range(k, end[j]):
            row[at], value[at] = row[p], value[p]
            at += 1
    start[size] = at
    return indptr, indices[:at], data[:at]


def fold_costs(columns, targets, ratios, cost, cost_noise):
    """Add ratio × the cost of each column to that of its target."""
    cdef Py_ssize_t k, count = len(columns)
    cdef int* column = ints(columns, ANY)
    cdef int* target = ints(targets, count)
    cdef double* ratio = doubles(ratios, count)
    cdef double* q = writable(cost, ANY)
    cdef double* error = writable(cost_noise, len(cost))
    for k in range(count):
        error[target[k]] += rounding(ratio[k] * q[column[k]]) + fabs(ratio[k]) * error[column[k]]
        q[target[k]] = cleared(q[target[k]] + ratio[k] * q[column[k]], error[target[k]])
