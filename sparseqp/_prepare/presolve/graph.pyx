"""The sparse loops of presolve. A node that is no longer `alive`, and any stored zero, counts as absent."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from sparseqp._base.arrays cimport ANY, Matrix, doubles, flags, ints, leading, new_doubles, new_flags, new_ints
from sparseqp._base.arrays cimport release_gil, restore_gil, view, writable
from sparseqp._base.team cimport Part, loop_in_parts, parts_for
from sparseqp._prepare.presolve.parallel cimport NO_NODE, next_live, ratio_of_rows
from sparseqp._prepare.presolve.rounding cimport cleared, rounding

cnp.import_array()

cdef struct Nodes:
    Matrix K
    Py_ssize_t first  # the first row, or the first node that is given a key
    unsigned char* live
    int* links
    int* couplings
    double* curved
    int* key


def degrees(saddle):
    """For each node, its entries in C and its entries in P off the diagonal."""
    cdef Matrix K = view(saddle[0])
    in_C, in_P = new_ints(K.columns), new_ints(K.columns)
    cdef Nodes at = Nodes(K, len(saddle[1]), NULL, ints(in_C, ANY), ints(in_P, ANY), NULL, NULL)
    loop_in_parts(_count_neighbours, &at, K.columns, parts_for(K.columns + K.start[K.columns]), K.start)
    return in_C, in_P


cdef void _count_neighbours(void* context, Part* part) noexcept nogil:
    cdef Nodes at = (<Nodes*>context)[0]
    cdef Py_ssize_t j, p
    cdef int neighbours, variables, counts
    for j in range(part.begin, part.end):
        neighbours = variables = 0
        for p in range(at.K.start[j], at.K.start[j + 1]):
            counts = (at.K.value[p] != 0) & (at.K.row[p] != j)
            neighbours, variables = neighbours + counts, variables + (counts & (at.K.row[p] < at.first))
        if j < at.first and variables:
            at.couplings[j], neighbours = variables, neighbours - variables
        at.links[j] = neighbours


def remove(saddle, nodes, alive, removable, in_C, in_P):
    """Mark the nodes as gone, and lower the degrees of their neighbours."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t j, k, p, n = len(saddle[1])
    cdef int* node = ints(nodes, ANY)
    cdef int* links = ints(in_C, K.columns)
    cdef int* couplings = ints(in_P, K.columns)
    cdef unsigned char* live = flags(alive, K.columns)
    cdef unsigned char* may_go = flags(removable, K.columns)
    for k in range(len(nodes)):
        j = node[k]
        live[j] = may_go[j] = False
        for p in range(K.start[j], K.start[j + 1]):
            if K.value[p] != 0 and K.row[p] != j:
                (couplings if j < n and K.row[p] < n else links)[K.row[p]] -= 1


def known_columns(removable, in_C, in_P, lower, upper, Py_ssize_t variables):
    """The removable variables that have equal bounds, or no neighbour."""
    cdef Py_ssize_t j, count = 0, size = len(lower)
    cdef unsigned char* may_go = flags(removable, size)
    cdef int* links = ints(in_C, size)
    cdef int* couplings = ints(in_P, size)
    cdef double* low = doubles(lower, size)
    cdef double* high = doubles(upper, size)
    columns = new_ints(variables)
    cdef int* column = ints(columns, ANY)
    for j in range(variables):
        if may_go[j] and (low[j] == high[j] or links[j] == couplings[j] == 0):
            column[count] = j
            count += 1
    return leading(columns, count)


def minimisers(columns, cost, curvature, lower, upper):
    """Where ½ p x² + q x is least within each column's bounds; infinite if it falls for ever."""
    cdef Py_ssize_t j, k, n = len(cost)
    values = new_doubles(len(columns))
    cdef int* column = ints(columns, ANY)
    cdef double* q = doubles(cost, n)
    cdef double* p = doubles(curvature, len(lower))
    cdef double* low = doubles(lower, ANY)
    cdef double* high = doubles(upper, len(lower))
    cdef double* value = doubles(values, ANY)
    for k in range(len(columns)):
        j = column[k]
        value[k] = min(max(-q[j] / fabs(p[j]) if q[j] != 0 else 0.0, low[j]), high[j])
    return values


def fixed_at(columns, values, lower, upper):
    """The values, with 0 for an infinite one; and the least and the most that a bound's multiplier can be there."""
    cdef Py_ssize_t k, count = len(columns)
    settled, lows, highs = new_doubles(count), new_doubles(count), new_doubles(count)
    cdef int* column = ints(columns, ANY)
    cdef double* given = doubles(values, count)
    cdef double* low = doubles(lower, ANY)
    cdef double* high = doubles(upper, len(lower))
    cdef double* value = doubles(settled, ANY)
    cdef double* least = doubles(lows, ANY)
    cdef double* most = doubles(highs, ANY)
    for k in range(count):
        value[k] = given[k] if fabs(given[k]) < INFINITY else 0
        least[k] = -INFINITY if value[k] == low[column[k]] else 0
        most[k] = INFINITY if value[k] == high[column[k]] else 0
    return settled, lows, highs


def slack_columns(saddle, removable, alive, in_C, in_P, curvature, cost, lower, upper, Py_ssize_t end):
    """Linear singleton columns that have no cost, or are free in an equality, in rows before `end`.

    Returns (columns, rows, entries), with the last such column of each row.
    """
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t i, j, p, n = len(saddle[1]), at = n
    cdef unsigned char* may_go = flags(removable, K.columns)
    cdef unsigned char* live = flags(alive, K.columns)
    cdef int* links = ints(in_C, K.columns)
    cdef int* couplings = ints(in_P, K.columns)
    cdef double* curved = doubles(curvature, K.columns)
    cdef double* q = doubles(cost, n)
    cdef double* low = doubles(lower, K.columns)
    cdef double* high = doubles(upper, K.columns)
    columns, rows, entries, visits = new_ints(n), new_ints(n), new_doubles(n), new_flags(K.columns)
    cdef int* column = ints(columns, ANY)
    cdef int* row = ints(rows, ANY)
    cdef double* entry = doubles(entries, ANY)
    cdef unsigned char* has_slack = flags(visits, ANY)
    for j in range(n - 1, -1, -1):
        if not (may_go[j] and links[j] == 1 and couplings[j] == 0 and curved[j] == 0):
            continue
        p = next_live(&K, live, K.start[j])
        i = K.row[p]
        if i >= end or has_slack[i]:
            continue
        if q[j] == 0 or (low[j] == -INFINITY and high[j] == INFINITY and low[i] == high[i]):
            at -= 1
            column[at], row[at], entry[at], has_slack[i] = j, i, K.value[p], True
    if at == n:
        return new_ints(0), new_ints(0), new_doubles(0)
    return columns[at:].copy(), rows[at:].copy(), entries[at:].copy()


def sole_neighbours(matrix, nodes, alive):
    """The one live neighbour of each node, and the entry that joins them."""
    cdef Matrix K = view(matrix)
    cdef Py_ssize_t k, p, count = len(nodes)
    neighbours, entries = new_ints(count), new_doubles(count)
    cdef int* node = ints(nodes, ANY)
    cdef int* neighbour = ints(neighbours, ANY)
    cdef double* entry = doubles(entries, ANY)
    cdef unsigned char* live = flags(alive, K.columns)
    for k in range(count):
        for p in range(K.start[node[k]], K.start[node[k] + 1]):
            if live[K.row[p]] and K.value[p] != 0:
                neighbour[k], entry[k] = K.row[p], K.value[p]
    return neighbours, entries


def substitute(matrix, nodes, weights, cost, lower, upper, cost_noise, noise):
    """Move K[:, nodes] · weights to the other side: onto the cost at variables, off the limits at rows."""
    cdef Matrix K = view(matrix)
    cdef Py_ssize_t i, k, p, n = len(cost)
    cdef int* node = ints(nodes, ANY)
    cdef double* weight = doubles(weights, len(nodes))
    cdef double* q = writable(cost, n)
    cdef double* low = writable(lower, K.columns)
    cdef double* high = writable(upper, K.columns)
    cdef double* error = writable(noise, K.columns)
    cdef double* cost_error = writable(cost_noise, n)
    cdef double term
    for k in range(len(nodes)):
        for p in range(K.start[node[k]], K.start[node[k] + 1]):
            i, term = K.row[p], K.value[p] * weight[k]
            if i < n:
                cost_error[i] += rounding(term)
                q[i] = cleared(q[i] + term, cost_error[i])
            else:
                error[i] += rounding(term)
                low[i], high[i] = cleared(low[i] - term, error[i]), cleared(high[i] - term, error[i])


def shift_limits(nodes, lower_terms, upper_terms, lower, upper, noise):
    """Take these terms, which may be infinite, off the limits of the nodes."""
    cdef Py_ssize_t i, k, count = len(nodes), size = len(lower)
    cdef int* node = ints(nodes, count)
    cdef double* below = doubles(lower_terms, count)
    cdef double* above = doubles(upper_terms, count)
    cdef double* low = writable(lower, size)
    cdef double* high = writable(upper, size)
    cdef double* error = doubles(noise, size)
    for k in range(count):
        i = node[k]
        low[i] = cleared(low[i] - below[k], error[i] + rounding(below[k])) if fabs(below[k]) < INFINITY else -INFINITY
        high[i] = cleared(high[i] - above[k], error[i] + rounding(above[k])) if fabs(above[k]) < INFINITY else INFINITY


def columns_of(matrix, nodes):
    """The arrays (indptr, indices, data) of K[:, nodes]."""
    cdef Matrix K = view(matrix)
    cdef Py_ssize_t k, size, count = len(nodes)
    cdef int* node = ints(nodes, ANY)
    indptr = new_ints(count + 1)
    cdef int* start = ints(indptr, ANY)
    for k in range(count):
        start[k + 1] = start[k] + K.start[node[k] + 1] - K.start[node[k]]
    indices, data = new_ints(start[count]), new_doubles(start[count])
    cdef int* row = ints(indices, ANY)
    cdef double* value = doubles(data, ANY)
    for k in range(count):
        size = start[k + 1] - start[k]
        memcpy(row + start[k], K.row + K.start[node[k]], size * sizeof(int))
        memcpy(value + start[k], K.value + K.start[node[k]], size * sizeof(double))
    return indptr, indices, data


def gather(columns, x, w):
    """The product of some columns of K with (x, w[n:]): P x + Cᵀw at a variable, C x at a row."""
    cdef Matrix K = view(columns)
    cdef Py_ssize_t k, p, n = len(x)
    sums = new_doubles(K.columns)
    cdef double* primal = doubles(x, n)
    cdef double* dual = doubles(w, K.rows)
    cdef double* out = doubles(sums, ANY)
    for k in range(K.columns):
        for p in range(K.start[k], K.start[k + 1]):
            out[k] += K.value[p] * (primal if K.row[p] < n else dual)[K.row[p]]
    return sums


def implied_rows(saddle, candidates, alive, lower, upper, noise):
    """The candidate rows whose limits hold wherever the bounds of their variables do."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t i, j, p, count = 0, n = len(saddle[1])
    rows = new_ints(K.columns - n)
    cdef int* found = ints(rows, ANY)
    cdef unsigned char* candidate = flags(candidates, K.columns)
    cdef unsigned char* live = flags(alive, K.columns)
    cdef double* low = doubles(lower, K.columns)
    cdef double* high = doubles(upper, K.columns)
    cdef double* error = doubles(noise, K.columns)
    cdef double least, most, a
    for i in range(n, K.columns):
        if not candidate[i]:
            continue
        least = most = 0
        for p in range(K.start[i], K.start[i + 1]):
            j, a = K.row[p], K.value[p]
            if live[j] and a != 0:
                least += a * (low[j] if a > 0 else high[j])
                most += a * (high[j] if a > 0 else low[j])
                if least == -INFINITY and most == INFINITY:
                    break
        if least >= low[i] - error[i] and most <= high[i] + error[i]:
            found[count] = i
            count += 1
    return leading(rows, count)


def parallel_rows(saddle, alive, in_C):
    """Rows that are a multiple of an earlier row: (rows, those earlier rows, the multiples)."""
    cdef Matrix K = view(saddle[0])
    return _parallel(K, len(saddle[1]), K.columns, flags(alive, K.columns), ints(in_C, K.columns), NULL, NULL)


def parallel_columns(saddle, alive, in_C, in_P, curvature):
    """The same for the columns of variables that P does not touch."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t n = len(saddle[1]), size = K.columns
    return _parallel(K, 0, n, flags(alive, size), ints(in_C, size), ints(in_P, size), doubles(curvature, size))


cdef tuple _parallel(
    Matrix K, Py_ssize_t first, Py_ssize_t end, unsigned char* live, int* links, int* couplings, double* curved
):
    cdef Py_ssize_t i, slot, count = 0, slots = 2, m = end - first
    while slots < 2 * m:
        slots *= 2
    table, keys, nodes, twins, ratios = new_ints(slots), new_ints(m), new_ints(m), new_ints(m), new_doubles(m)
    cdef int* holder = ints(table, ANY)  # 1 + a node, by open addressing on its key
    cdef int* key = ints(keys, ANY)  # −1 for a node that takes no part
    cdef int* node = ints(nodes, ANY)
    cdef int* twin = ints(twins, ANY)
    cdef double* ratio = doubles(ratios, ANY)
    cdef Nodes at = Nodes(K, first, live, links, couplings, curved, key)
    loop_in_parts(_find_keys, &at, m, parts_for(m + K.start[end] - K.start[first]), K.start + first)
    cdef void* gil = release_gil(K.start[end] - K.start[first])
    for i in range(first, end):
        if key[i - first] < 0:
            continue
        slot = key[i - first] & (slots - 1)
        while holder[slot] and key[holder[slot] - 1 - first] != key[i - first]:
            slot = (slot + 1) & (slots - 1)
        if not holder[slot]:
            holder[slot] = i + 1
        elif links[i] == links[holder[slot] - 1]:
            node[count], twin[count] = i, holder[slot] - 1
            ratio[count] = ratio_of_rows(&K, live, i, twin[count], NO_NODE)
            count += ratio[count] != 0
    restore_gil(gil)
    return leading(nodes, count), leading(twins, count), leading(ratios, count)


cdef void _find_keys(void* context, Part* part) noexcept nogil:
    cdef Nodes at = (<Nodes*>context)[0]
    cdef Py_ssize_t i
    for i in range(at.first + part.begin, at.first + part.end):
        at.key[i - at.first] = -1
        if at.live[i] and at.links[i] > 1 and not (at.curved != NULL and (at.couplings[i] or at.curved[i] != 0)):
            at.key[i - at.first] = _key(at.K, at.live, i)


cdef inline int _key(Matrix K, unsigned char* live, Py_ssize_t i) noexcept nogil:
    """A hash of a row over its first entry, in single precision so that rounding seldom changes it."""
    cdef unsigned long long state = 0
    cdef unsigned int bits
    cdef double inverse = 0
    cdef float share
    cdef Py_ssize_t p
    for p in range(K.start[i], K.start[i + 1]):
        if live[K.row[p]] and K.value[p] != 0:
            if inverse == 0:
                inverse = 1 / K.value[p]
            share = <float>(K.value[p] * inverse)
            memcpy(&bits, &share, sizeof(float))
            state = (state ^ (state >> 29) ^ (<unsigned long long>bits << 32) ^ K.row[p]) * 0x9E3779B97F4A7C15ULL
    return <int>(state >> 33)


def intersect(rows, targets, ratios, lower, upper, noise):
    """Pass the limits of each row, which is ratio × its target, on to that target.

    Returns which rows were taken, and which now give their target its lower and its upper limit.
    A row that would cross its target's limits is not taken.
    """
    cdef Py_ssize_t i, t, k, count = len(rows), size = len(lower)
    taken, gives_lower, gives_upper = new_flags(count), new_flags(count), new_flags(count)
    cdef int* row = ints(rows, ANY)
    cdef int* target = ints(targets, count)
    cdef double* ratio = doubles(ratios, count)
    cdef double* low = writable(lower, size)
    cdef double* high = writable(upper, size)
    cdef double* error = doubles(noise, size)
    cdef unsigned char* is_taken = flags(taken, ANY)
    cdef unsigned char* is_lower = flags(gives_lower, ANY)
    cdef unsigned char* is_upper = flags(gives_upper, ANY)
    cdef double least, most, slack
    for k in range(count):
        i, t = row[k], target[k]
        least = cleared(low[i] if ratio[k] > 0 else high[i], error[i]) / ratio[k]
        most = cleared(high[i] if ratio[k] > 0 else low[i], error[i]) / ratio[k]
        slack = error[i] / fabs(ratio[k]) + error[t]
        if least - high[t] > slack + rounding(least) or low[t] - most > slack + rounding(most):
            continue
        is_taken[k], is_lower[k], is_upper[k] = True, least > low[t], most < high[t]
        if is_lower[k]:
            low[t] = min(least, high[t])
        if is_upper[k]:
            high[t] = max(most, low[t])
    return taken, gives_lower, gives_upper


def merge_multipliers(rows, targets, ratios, taken, multipliers):
    """Add the multiplier of each row that was taken, times its ratio, to that of its target."""
    cdef Py_ssize_t k, count = len(rows)
    cdef int* row = ints(rows, ANY)
    cdef int* target = ints(targets, count)
    cdef double* ratio = doubles(ratios, count)
    cdef unsigned char* is_taken = flags(taken, count)
    cdef double* w = writable(multipliers, ANY)
    for k in range(count):
        if is_taken[k]:
            w[target[k]] += ratio[k] * w[row[k]]


def unmerge_multipliers(rows, targets, ratios, gives_lower, gives_upper, multipliers):
    """Undo `intersect`: each target's multiplier goes to the last row that tightened the limit it leans on."""
    cdef Py_ssize_t k, count = len(rows)
    cdef int* row = ints(rows, ANY)
    cdef int* target = ints(targets, count)
    cdef double* ratio = doubles(ratios, count)
    cdef double* w = writable(multipliers, ANY)
    cdef unsigned char* is_lower = flags(gives_lower, count)
    cdef unsigned char* is_upper = flags(gives_upper, count)
    for k in range(count - 1, -1, -1):
        if is_upper[k] if w[target[k]] > 0 else is_lower[k]:
            w[row[k]], w[target[k]] = w[target[k]] / ratio[k], 0
