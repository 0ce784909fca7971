"""What limits and costs imply: variables that a row or their cost forces onto a bound, and bounds that cannot bind."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite

from sparseqp._base.arrays cimport ANY, Matrix, doubles, flags, ints, larger, leading, new_doubles, new_flags, new_ints
from sparseqp._base.arrays cimport release_gil, restore_gil, smaller, view, writable
from sparseqp._prepare.presolve.parallel cimport next_live
from sparseqp._prepare.presolve.rounding cimport rounding

cnp.import_array()


def force(saddle, removable, alive, lower, upper, noise, double widest):
    """Fix the variables of each row that can only just meet a limit, unless its entries span more than `widest`.

    Returns those rows; their sides, +1 at the upper limit and −1 at the lower; and the row that fixed each variable.
    """
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t i, j, p, count = 0, n = len(saddle[1])
    rows, sides, owners = new_ints(K.columns - n), new_ints(K.columns - n), new_ints(n)
    cdef int* row = ints(rows, ANY)
    cdef int* side = ints(sides, ANY)
    cdef int* owner = ints(owners, ANY)
    cdef unsigned char* may_go = flags(removable, K.columns)
    cdef unsigned char* live = flags(alive, K.columns)
    cdef double* low = writable(lower, K.columns)
    cdef double* high = writable(upper, K.columns)
    cdef double* error = doubles(noise, K.columns)
    cdef void* gil = release_gil(K.start[K.columns])
    for i in range(n, K.columns):
        if not may_go[i]:
            continue
        if _is_forcing(K, i, 1, high[i], error[i], may_go, live, low, high, widest):
            side[count] = 1
        elif _is_forcing(K, i, -1, low[i], error[i], may_go, live, low, high, widest):
            side[count] = -1
        else:
            continue
        for p in range(K.start[i], K.start[i + 1]):
            j = K.row[p]
            if live[j] and K.value[p] != 0 and low[j] != high[j]:
                owner[j] = i
                low[j] = high[j] = low[j] if side[count] * K.value[p] > 0 else high[j]
        row[count] = i
        count += 1
    restore_gil(gil)
    return leading(rows, count), leading(sides, count), owners


cdef inline bint _is_forcing(
    Matrix K, Py_ssize_t i, int side, double limit, double error,
    unsigned char* may_go, unsigned char* live, double* low, double* high, double widest,
) noexcept nogil:
    cdef Py_ssize_t j, p
    cdef double a, term, total = 0, least = INFINITY, most = 0
    if not isfinite(limit):
        return False
    for p in range(K.start[i], K.start[i + 1]):
        j, a = K.row[p], K.value[p]
        if live[j] and a != 0:
            term = a * (low[j] if side * a > 0 else high[j])
            if not (may_go[j] and isfinite(term)):
                return False
            total += term
            error += rounding(term)
            least, most = smaller(least, fabs(a)), larger(most, fabs(a))
    return fabs(total - limit) <= error and 0 < most <= widest * least


def force_held(matrix, rows, owners, alive, lower, upper):
    """`force` again, where each node is held at a value or is free: a held row sets the first free variable it owns.

    Other free variables stay at 0. Returns the row that set each variable.
    """
    cdef Matrix K = view(matrix)
    cdef Py_ssize_t i, j, k, p, pivot
    setters = new_ints(len(owners))
    cdef int* row = ints(rows, ANY)
    cdef int* owner = ints(owners, ANY)
    cdef int* setter = ints(setters, ANY)
    cdef unsigned char* live = flags(alive, K.columns)
    cdef double* low = writable(lower, K.columns)
    cdef double* high = writable(upper, K.columns)
    cdef double rest
    for k in range(len(rows)):
        i, pivot, rest = row[k], -1, 0
        for p in range(K.start[i], K.start[i + 1]):
            j = K.row[p]
            if not live[j] or K.value[p] == 0:
                continue
            if low[j] == high[j]:
                rest += K.value[p] * low[j]
            elif owner[j] == i:
                low[j] = high[j] = 0
                if pivot < 0 and low[i] == high[i]:
                    pivot = p
        if pivot >= 0:
            j = K.row[pivot]
            setter[j] = i
            low[j] = high[j] = (low[i] - rest) / K.value[pivot]
    return setters


def release(matrix, rows, sides, is_signed, owners, alive, multipliers):
    """Undo `force`: each row takes the least multiplier that leaves its variables leaning on their own bounds.

    The matrix has the columns of K at these rows alone.
    """
    cdef Matrix K = view(matrix)
    cdef Py_ssize_t i, j, k, p, count = len(rows)
    cdef int* row = ints(rows, ANY)
    cdef int* side = ints(sides, count)
    cdef unsigned char* has_sign = flags(is_signed, count)
    cdef int* owner = ints(owners, ANY)
    cdef unsigned char* live = flags(alive, K.rows)
    cdef double* w = writable(multipliers, K.rows)
    cdef double a, least
    for k in range(count - 1, -1, -1):
        i, least = row[k], 0 if has_sign[k] else -INFINITY
        for p in range(K.start[k], K.start[k + 1]):
            if owner[K.row[p]] == i:
                least = larger(least, side[k] * w[K.row[p]] / K.value[p])
        if least == 0 or least == -INFINITY:
            continue
        w[i] = side[k] * least
        for p in range(K.start[k], K.start[k + 1]):
            j, a = K.row[p], K.value[p]
            if owner[j] == i:
                w[j] = a * (w[j] / a - w[i])  # in this order the sign is exact, and so is the zero
            elif live[j]:
                w[j] -= a * w[i]


def dominated(saddle, removable, alive, in_C, in_P, curvature, cost, lower, upper):
    """The columns whose reduced cost has one sign for all feasible multipliers, and the bounds that they go to."""
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t i, j, p, count = 0, n = len(saddle[1])
    columns, values, witnesses = new_ints(n), new_doubles(n), new_flags(n)
    floors, ceilings = new_doubles(K.columns), new_doubles(K.columns)
    cdef int* border = ints(saddle[1], n)
    cdef int* column = ints(columns, ANY)
    cdef double* value = doubles(values, ANY)
    cdef unsigned char* is_witness = flags(witnesses, ANY)
    cdef double* floor = doubles(floors, ANY)
    cdef double* ceiling = doubles(ceilings, ANY)
    cdef unsigned char* may_go = flags(removable, K.columns)
    cdef unsigned char* live = flags(alive, K.columns)
    cdef int* links = ints(in_C, K.columns)
    cdef int* couplings = ints(in_P, K.columns)
    cdef double* curved = doubles(curvature, K.columns)
    cdef double* q = doubles(cost, n)
    cdef double* low = doubles(lower, K.columns)
    cdef double* high = doubles(upper, K.columns)
    cdef double a, least, most, even
    cdef void* gil = release_gil(K.start[K.columns])
    for i in range(n, K.columns):
        if live[i]:
            floor[i] = -INFINITY if low[i] > -INFINITY else 0
            ceiling[i] = INFINITY if high[i] < INFINITY else 0
    # A linear singleton column that may rise for ever has q + a w ≥ 0, which limits the multiplier of its row.
    for j in range(n):
        if not (live[j] and links[j] == 1 and couplings[j] == 0 and curved[j] == 0):
            continue
        for p in range(border[j], K.start[j + 1]):
            i, a = K.row[p], K.value[p]
            if live[i] and a != 0:
                even = -q[j] / a
                if even > floor[i] and not isfinite(high[j] if a > 0 else low[j]):
                    floor[i], is_witness[j] = even, True
                if even < ceiling[i] and not isfinite(low[j] if a > 0 else high[j]):
                    ceiling[i], is_witness[j] = even, True
    for j in range(n):
        if not may_go[j] or couplings[j] or is_witness[j] or curved[j] < 0:
            continue
        least = q[j] + curved[j] * low[j] if isfinite(low[j]) else -INFINITY
        most = q[j] + curved[j] * high[j] if isfinite(high[j]) else INFINITY
        for p in range(border[j], K.start[j + 1]):
            if least == -INFINITY and most == INFINITY:
                break
            i, a = K.row[p], K.value[p]
            if a != 0:
                least += a * (floor[i] if a > 0 else ceiling[i])
                most += a * (ceiling[i] if a > 0 else floor[i])
        if least >= 0 or most <= 0:
            column[count], value[count] = j, low[j] if least >= 0 else high[j]
            count += 1
    restore_gil(gil)
    return leading(columns, count), leading(values, count)


def dearer(duplicates, twins, ratios, removable, cost, lower, upper):
    """Of columns that are ratio × a twin, and of the twins, those that another dominates, and their bounds."""
    cdef Py_ssize_t j, k, t, count = 0, n = len(cost)
    columns, values, classes, scales = new_ints(n), new_doubles(n), new_ints(n), new_doubles(n)
    below, above = new_ints(n), new_ints(n)
    cdef int* duplicate = ints(duplicates, ANY)
    cdef int* twin = ints(twins, len(duplicates))
    cdef double* ratio = doubles(ratios, len(duplicates))
    cdef int* column = ints(columns, ANY)
    cdef double* value = doubles(values, ANY)
    cdef int* head = ints(classes, ANY)
    cdef double* scale = doubles(scales, ANY)  # 0 outside all classes
    cdef int* floor = ints(below, ANY)  # the member that limits its class most from below, or −1
    cdef int* ceiling = ints(above, ANY)
    cdef unsigned char* may_go = flags(removable, len(lower))
    cdef double* q = doubles(cost, n)
    cdef double* low = doubles(lower, len(lower))
    cdef double* high = doubles(upper, len(lower))
    cdef double even, least, most
    for k in range(len(duplicates)):
        j, t = duplicate[k], twin[k]
        head[j], scale[j], head[t], scale[t], floor[t], ceiling[t] = t, ratio[k], t, 1, -1, -1
    for j in range(n):
        if scale[j] == 0:
            continue
        t, even = head[j], -q[j] / scale[j]
        least, most = (low[j], high[j]) if scale[j] > 0 else (high[j], low[j])
        if not isfinite(most) and (floor[t] < 0 or even > -q[floor[t]] / scale[floor[t]]):
            floor[t] = j
        if not isfinite(least) and (ceiling[t] < 0 or even < -q[ceiling[t]] / scale[ceiling[t]]):
            ceiling[t] = j
    for j in range(n):
        t = head[j]
        if scale[j] == 0 or not may_go[j] or j == floor[t] or j == ceiling[t]:
            continue
        even = -q[j] / scale[j]
        least, most = (low[j], high[j]) if scale[j] > 0 else (high[j], low[j])
        if isfinite(least) and floor[t] >= 0 and even <= -q[floor[t]] / scale[floor[t]]:
            value[count] = least
        elif isfinite(most) and ceiling[t] >= 0 and even >= -q[ceiling[t]] / scale[ceiling[t]]:
            value[count] = most
        else:
            continue
        column[count] = j
        count += 1
    return leading(columns, count), leading(values, count)


def implied_free(saddle, removable, alive, in_C, in_P, curvature, cost, lower, upper, double steepest):
    """Linear singleton columns with a cost that stay within bounds while their row holds at the limit that it favours.

    Returns (columns, rows, entries), with one column to a row. One whose cost, moved onto the row, would be over
    `steepest` times a cost that is there already is left out.
    """
    cdef Matrix K = view(saddle[0])
    cdef Py_ssize_t i, j, k, p, own, count = 0, n = len(saddle[1])
    columns, rows, entries, visits = new_ints(n), new_ints(n), new_doubles(n), new_flags(K.columns)
    cdef int* column = ints(columns, ANY)
    cdef int* row = ints(rows, ANY)
    cdef double* entry = doubles(entries, ANY)
    cdef unsigned char* is_seen = flags(visits, ANY)  # each row is read once, which keeps the work linear
    cdef unsigned char* may_go = flags(removable, K.columns)
    cdef unsigned char* live = flags(alive, K.columns)
    cdef int* links = ints(in_C, K.columns)
    cdef int* couplings = ints(in_P, K.columns)
    cdef double* curved = doubles(curvature, K.columns)
    cdef double* q = doubles(cost, n)
    cdef double* low = doubles(lower, K.columns)
    cdef double* high = doubles(upper, K.columns)
    cdef double a, limit, least, most, multiplier
    cdef bint swamps, is_bounded
    cdef void* gil = release_gil(K.start[K.columns])
    for j in range(n):
        if not (links[j] == 1 and may_go[j] and couplings[j] == 0 and curved[j] == 0 and q[j] != 0):
            continue
        own = next_live(&K, live, K.start[j])
        i, multiplier, swamps = K.row[own], -q[j] / K.value[own], False
        limit = high[i] if multiplier > 0 else low[i]
        if is_seen[i] or not (may_go[i] and isfinite(limit)):
            continue
        is_seen[i], least, most = True, limit, limit  # the range of the column's own term
        is_bounded = isfinite(low[j]) or isfinite(high[j])
        for p in range(K.start[i], K.start[i + 1]):
            if is_bounded and least == -INFINITY and most == INFINITY:
                break
            k, a = K.row[p], K.value[p]
            if live[k] and a != 0 and k != j:
                least -= a * (high[k] if a > 0 else low[k])
                most -= a * (low[k] if a > 0 else high[k])
                swamps |= 0 < steepest * fabs(q[k]) < fabs(a * multiplier)
        a = K.value[own]
        if not swamps and least >= a * (low[j] if a > 0 else high[j]) and most <= a * (high[j] if a > 0 else low[j]):
            column[count], row[count], entry[count] = j, i, a
            count += 1
    restore_gil(gil)
    return leading(columns, count), leading(rows, count), leading(entries, count)
