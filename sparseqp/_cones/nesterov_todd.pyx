"""The vector work of a Newton step over second-order cones, under Nesterov and Todd's scaling.

A vector holds one piece for each cone: a head a₀, then a tail a₁. It is inside if a₀ > ‖a₁‖.

    a ∘ b = (aᵀb, a₀ b₁ + b₀ a₁)      det a = a₀² − ‖a₁‖²      J a = (a₀, −a₁)

The scaling W has W λ = W⁻¹ s = p, and W² = η² (2 w wᵀ − J) with det w = 1. That is dense, but factors as

    W² = η² T⁻¹ diag(1 / ν, I + 2 w₁ w₁ᵀ) T⁻ᵀ,      T a = (a₀ − 2 w₀ w₁ᵀa₁ / ν, a₁),      ν = 2 w₀² − 1.

So the Newton system holds the rows times T, which shears each head row. The term in w₁ w₁ᵀ comes from one more
variable, the lift, with the column w₁ / w₀ and the pivot 1 / (2 η² w₀²). All pivots keep their usual signs.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, sqrt

from sparseqp._base.arrays cimport ANY, doubles, ints, larger, new_doubles, smaller, writable
from sparseqp._base.team cimport Body, Part, Totals, loop_in_parts, parts_for
from sparseqp._base.wide cimport unrolled

cnp.import_array()

# A few units in the last place: the least margin that has a digit, and no more than a residual's own rounding.
cdef double LEAST_MARGIN = 1e-15
# A head's square that is this many times its tail's is the greater despite rounding.
cdef double SURELY = 1 + 1e-12

cdef enum:  # the slots of a step's maxima
    S_FALL, LAM_FALL

cdef struct State:
    int* start
    double* share  # of each cone in the barrier
    double* eta
    double* det  # of p
    double* w
    double* p
    double* shear  # T a = (a₀ − tiltᵀa₁, a₁)
    double* lift  # the lift's column
    double* pull  # W (p \ r_pair), where \ undoes ∘
    double* left  # scratch
    double* right
    # The arguments of the call in hand.
    double* s
    double* lam
    double* ds
    double* dlam
    double* r_side
    double* r_pair
    double* rows
    double* lifts
    double* weights
    Py_ssize_t blends
    double delta, primal, dual, weight, low, high
    double slowest  # of the blends' fastest falls so far, in a part's own copy

# The work on cone k, whose entries begin at its head.
ctypedef void (*OnCone)(State* at, Py_ssize_t k, Py_ssize_t head, Py_ssize_t size, Totals* totals) noexcept nogil


cdef class NesterovTodd:
    """Cone k has the entries from starts[k] to starts[k + 1] of every vector given. It aims at shares[k] · μ."""

    cdef readonly object shear, lift
    cdef Py_ssize_t count, size
    cdef object arrays
    cdef State state

    def __init__(self, starts, shares):
        cdef State* at = &self.state
        at.start, self.count = ints(starts, ANY), len(starts) - 1
        self.size = at.start[self.count]
        self.shear, self.lift = new_doubles(self.size), new_doubles(self.size)
        self.arrays = (starts, new_doubles(2 * self.count + 5 * self.size), shares)
        at.shear, at.lift, at.eta = doubles(self.shear, ANY), doubles(self.lift, ANY), doubles(self.arrays[1], ANY)
        at.det, at.share = at.eta + self.count, doubles(shares, self.count)
        at.w = at.det + self.count
        at.p, at.pull = at.w + self.size, at.w + 2 * self.size
        at.left, at.right = at.w + 3 * self.size, at.w + 4 * self.size

    cdef Totals each_cone(self, Body body) except *:
        return loop_in_parts(body, &self.state, self.count, parts_for(8 * self.size), self.state.start)

    cdef take_pairs(self, slacks, multipliers):
        self.state.s, self.state.lam = doubles(slacks, self.size), doubles(multipliers, self.size)

    cdef take_steps(self, slack_step, multiplier_step):
        self.state.ds, self.state.dlam = doubles(slack_step, self.size), doubles(multiplier_step, self.size)

    def linearize(self, slacks, multipliers, double delta, double least_pivot, at_rows, at_lifts):
        """Find the scaling of this pair, and write the diagonal of the Newton system. All else uses that scaling.

        A head within rounding error of the boundary is raised, in place.
        A lift whose pivot would be under `least_pivot` is rescaled, as regularising it would change the direction.
        """
        cdef State* at = &self.state
        self.take_pairs(slacks, multipliers)
        at.rows, at.lifts, at.delta = writable(at_rows, self.size), writable(at_lifts, self.count), delta
        at.low = least_pivot
        self.each_cone(_linearize)

    def predictor(self, of_pairs):
        """Write p ∘ p, which stands for s λ."""
        self.state.r_pair = writable(of_pairs, self.size)
        self.each_cone(_predictor)

    def corrector(self, slack_step, multiplier_step, double weight, double target, of_pairs):
        """Write Mehrotra's residual p ∘ p + weight · W⁻¹Δs ∘ W Δλ, less the target at each head."""
        self.take_steps(slack_step, multiplier_step)
        self.state.r_pair, self.state.weight, self.state.low = writable(of_pairs, self.size), weight, target
        self.each_cone(_corrector)

    def recentre(self, slack_step, multiplier_step, double primal, double dual, double low, double high, of_pairs):
        """Gondzio's correction, on the two eigenvalues of each product."""
        cdef State* at = &self.state
        self.take_steps(slack_step, multiplier_step)
        at.r_pair, at.primal, at.dual, at.low, at.high = writable(of_pairs, self.size), primal, dual, low, high
        self.each_cone(_recentre)

    def right_hand_side(self, of_sides, of_pairs, at_rows):
        """Write T (r_side − W (p \\ r_pair))."""
        cdef State* at = &self.state
        at.r_side, at.r_pair = doubles(of_sides, self.size), doubles(of_pairs, self.size)
        at.rows = writable(at_rows, self.size)
        self.each_cone(_right_hand_side)

    def recover(self, at_rows, at_lifts, slacks, multipliers, slack_step, multiplier_step):
        """Write Δs and Δλ from the solution for the last right-hand side, which is left as Δw and 0.

        Returns, for s and then for λ, the fastest relative fall towards the boundary and the cone that has it.
        """
        self.take_pairs(slacks, multipliers)
        self.state.ds, self.state.dlam = writable(slack_step, self.size), writable(multiplier_step, self.size)
        self.state.rows, self.state.lifts = writable(at_rows, self.size), writable(at_lifts, self.count)
        cdef Totals t = self.each_cone(_recover)
        return (t.top[S_FALL], t.at[S_FALL]), (t.top[LAM_FALL], t.at[LAM_FALL])

    def fastest_falls(self, values, old_steps, new_steps, weights):
        """For up to four weights ω: one over the longest step along old + ω (new − old), and the cone that blocks it."""
        cdef State* at = &self.state
        self.take_steps(old_steps, new_steps)
        at.s, at.weights, at.blends = doubles(values, self.size), doubles(weights, min(len(weights), 4)), len(weights)
        cdef Totals t = self.each_cone(_fastest_falls)
        return [(t.top[k], t.at[k]) for k in range(at.blends)]


cdef inline double _tails(double* a, double* b, Py_ssize_t head, Py_ssize_t size) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(head + 1, head + size):
        total += a[i] * b[i]
    return total


cdef inline double _root_of_det(double* a, Py_ssize_t head, Py_ssize_t size) noexcept nogil:
    cdef double norm = sqrt(_tails(a, a, head, size))
    return sqrt((a[head] - norm) * (a[head] + norm))


cdef inline double _kept_inside(double* a, Py_ssize_t head, Py_ssize_t size) noexcept nogil:
    """The root of the determinant, once a head that rounding has put on the boundary is raised off it."""
    cdef double norm = sqrt(_tails(a, a, head, size))
    a[head] = larger(a[head], norm + LEAST_MARGIN * norm)
    return sqrt((a[head] - norm) * (a[head] + norm))


cdef inline unrolled _scale(
    State* at, Py_ssize_t head, Py_ssize_t size, double* a, double factor, double sign, double* out
) noexcept nogil:
    """Write W a for (η, +1), and W⁻¹a for (1 / η, −1)."""
    cdef double along = sign * _tails(at.w, a, head, size)
    cdef double share = sign * (a[head] + along / (1 + at.w[head]))
    cdef Py_ssize_t i
    out[head] = factor * (at.w[head] * a[head] + along)
    for i in range(head + 1, head + size):
        out[i] = factor * (a[i] + share * at.w[i])


cdef inline double _fall(double* a, double* step, Py_ssize_t head, Py_ssize_t size) noexcept nogil:
    """Minus the least eigenvalue of the step, under the scaling that takes a to (1, 0)."""
    cdef double inverse = 1 / _root_of_det(a, head, size), total = 0, entry
    cdef double first = (a[head] * step[head] - _tails(a, step, head, size)) * inverse
    cdef double share = (first + step[head]) / (a[head] * inverse + 1) * inverse
    cdef Py_ssize_t i
    for i in range(head + 1, head + size):
        entry = step[i] - share * a[i]
        total += entry * entry
    return (sqrt(total) - first) * inverse


cdef inline bint _is_slower(double* a, double* step, Py_ssize_t head, Py_ssize_t size, double fall) noexcept nogil:
    """Whether its fall is plainly below this one: a + step / fall is inside. That takes no root and no division."""
    cdef double entry, total = 0, first = fall * a[head] + step[head]
    cdef Py_ssize_t i
    for i in range(head + 1, head + size):
        entry = fall * a[i] + step[i]
        total += entry * entry
    return first > 0 and first * first > SURELY * total


cdef inline void _note(Totals* totals, int slot, double fall, Py_ssize_t k) noexcept nogil:
    if fall > totals.top[slot]:
        totals.top[slot], totals.at[slot] = fall, k


cdef inline unrolled _each_of_part(OnCone work, void* context, Part* part) noexcept nogil:
    """Most cones have three or four entries, too few for a loop to start up. So those sizes are compiled apart."""
    cdef State at = (<State*>context)[0]
    cdef Py_ssize_t k, head, size
    for k in range(part.begin, part.end):
        head, size = at.start[k], at.start[k + 1] - at.start[k]
        if size == 3:
            work(&at, k, head, 3, &part.totals)
        elif size == 4:
            work(&at, k, head, 4, &part.totals)
        else:
            work(&at, k, head, size, &part.totals)


cdef inline unrolled _linearize_cone(
    State* at, Py_ssize_t k, Py_ssize_t head, Py_ssize_t size, Totals* totals
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double of_s, of_lam, s0, lam0, gamma, square, root, w0, nu, s, lam, to_w, to_p, to_shear, to_lift
    of_s, of_lam = _kept_inside(at.s, head, size), _kept_inside(at.lam, head, size)
    square, at.det[k] = of_s / of_lam, of_s * of_lam
    at.eta[k], root = sqrt(square), sqrt(at.det[k])
    of_s, of_lam = 1 / of_s, 1 / of_lam  # from here on, s and λ have determinant 1
    s0, lam0 = at.s[head] * of_s, at.lam[head] * of_lam
    gamma = sqrt((1 + larger(s0 * lam0 + _tails(at.s, at.lam, head, size) * of_s * of_lam, 1)) / 2)
    to_w, to_p = 1 / (2 * gamma), root / (s0 + lam0 + 2 * gamma)
    for i in range(head + 1, head + size):
        s, lam = at.s[i] * of_s, at.lam[i] * of_lam
        at.w[i], at.p[i] = (s - lam) * to_w, ((gamma + lam0) * s + (gamma + s0) * lam) * to_p
    # Each head follows from its tail, so that the determinants hold despite rounding.
    at.p[head] = sqrt(at.det[k] + _tails(at.p, at.p, head, size))
    w0 = at.w[head] = sqrt(1 + _tails(at.w, at.w, head, size))
    nu = 2 * w0 * w0 - 1
    at.rows[head], at.lifts[k] = -(square / nu + at.delta), 1 / (2 * square * w0 * w0)
    at.lifts[k] = larger(at.lifts[k], at.low)
    to_shear, to_lift = 2 * w0 / nu, sqrt(2 * square * at.lifts[k])
    for i in range(head + 1, head + size):
        at.rows[i], at.shear[i], at.lift[i] = -(square + at.delta), at.w[i] * to_shear, at.w[i] * to_lift


cdef void _linearize(void* context, Part* part) noexcept nogil:
    _each_of_part(_linearize_cone, context, part)


cdef inline unrolled _predictor_cone(
    State* at, Py_ssize_t k, Py_ssize_t head, Py_ssize_t size, Totals* totals
) noexcept nogil:
    cdef Py_ssize_t i
    at.r_pair[head] = 2 * at.p[head] * at.p[head] - at.det[k]
    for i in range(head + 1, head + size):
        at.r_pair[i] = 2 * at.p[head] * at.p[i]


cdef void _predictor(void* context, Part* part) noexcept nogil:
    _each_of_part(_predictor_cone, context, part)


cdef inline unrolled _corrector_cone(
    State* at, Py_ssize_t k, Py_ssize_t head, Py_ssize_t size, Totals* totals
) noexcept nogil:
    cdef double* a = at.left
    cdef double* b = at.right
    cdef Py_ssize_t i
    _scale(at, head, size, at.ds, at.weight / at.eta[k], -1, a)
    _scale(at, head, size, at.dlam, at.eta[k], 1, b)
    at.r_pair[head] = 2 * at.p[head] * at.p[head] - at.det[k] - at.share[k] * at.low
    at.r_pair[head] += a[head] * b[head] + _tails(a, b, head, size)
    for i in range(head + 1, head + size):
        at.r_pair[i] = 2 * at.p[head] * at.p[i] + a[head] * b[i] + b[head] * a[i]


cdef void _corrector(void* context, Part* part) noexcept nogil:
    _each_of_part(_corrector_cone, context, part)


cdef inline double _change(State* at, Py_ssize_t k, double product) noexcept nogil:
    cdef double low = at.share[k] * at.low, high = at.share[k] * at.high
    return larger(smaller(larger(product, low), high) - product, -high)


cdef inline unrolled _recentre_cone(
    State* at, Py_ssize_t k, Py_ssize_t head, Py_ssize_t size, Totals* totals
) noexcept nogil:
    cdef double* a = at.left
    cdef double* b = at.right
    cdef double* p = at.p
    cdef Py_ssize_t i
    cdef double a0, b0, ai, bi, middle, spread, up, down
    _scale(at, head, size, at.ds, 1 / at.eta[k], -1, a)
    _scale(at, head, size, at.dlam, at.eta[k], 1, b)
    a0, b0 = p[head] + at.primal * a[head], p[head] + at.dual * b[head]
    middle, at.r_pair[head] = a0 * b0, -p[head] * (a[head] + b[head])
    for i in range(head + 1, head + size):
        at.r_pair[head] -= p[i] * (a[i] + b[i])
        at.r_pair[i] = -(p[head] * (a[i] + b[i]) + p[i] * (a[head] + b[head]))
        ai, bi = p[i] + at.primal * a[i], p[i] + at.dual * b[i]
        middle += ai * bi
        a[i] = a0 * bi + b0 * ai  # the tail of the product
    spread = sqrt(_tails(a, a, head, size))
    up, down = _change(at, k, middle + spread), _change(at, k, middle - spread)
    at.r_pair[head] -= (up + down) / 2
    if up != down:
        for i in range(head + 1, head + size):
            at.r_pair[i] -= (up - down) / (2 * spread) * a[i]


cdef void _recentre(void* context, Part* part) noexcept nogil:
    _each_of_part(_recentre_cone, context, part)


cdef inline unrolled _right_hand_side_cone(
    State* at, Py_ssize_t k, Py_ssize_t head, Py_ssize_t size, Totals* totals
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double first, inverse
    first = (at.p[head] * at.r_pair[head] - _tails(at.p, at.r_pair, head, size)) / at.det[k]
    at.left[head], inverse = first, 1 / at.p[head]
    for i in range(head + 1, head + size):
        at.left[i] = (at.r_pair[i] - first * at.p[i]) * inverse
    _scale(at, head, size, at.left, at.eta[k], 1, at.pull)
    for i in range(head, head + size):
        at.rows[i] = at.r_side[i] - at.pull[i]
    at.rows[head] -= _tails(at.shear, at.rows, head, size)


cdef void _right_hand_side(void* context, Part* part) noexcept nogil:
    _each_of_part(_right_hand_side_cone, context, part)


cdef inline unrolled _recover_cone(
    State* at, Py_ssize_t k, Py_ssize_t head, Py_ssize_t size, Totals* totals
) noexcept nogil:
    """With y the solution at the rows, Δw = −Δλ = Tᵀy and Δs = W²Δw − pull.

    The lift stands in for w₁ᵀy₁, which would cancel.
    """
    cdef double* y = at.rows
    cdef Py_ssize_t i
    cdef double square, first, image
    square = at.eta[k] * at.eta[k]
    first = square * y[head] / (2 * at.w[head] * at.w[head] - 1)
    for i in range(head + 1, head + size):
        image = square * y[i] - at.lift[i] * at.lifts[k]
        first += at.shear[i] * image
        y[i] -= at.shear[i] * y[head]
        at.ds[i], at.dlam[i] = image - at.pull[i], -y[i]
    at.ds[head], at.dlam[head], at.lifts[k] = first - at.pull[head], -y[head], 0
    if not _is_slower(at.s, at.ds, head, size, totals.top[S_FALL]):
        _note(totals, S_FALL, _fall(at.s, at.ds, head, size), k)
    if not _is_slower(at.lam, at.dlam, head, size, totals.top[LAM_FALL]):
        _note(totals, LAM_FALL, _fall(at.lam, at.dlam, head, size), k)


cdef void _recover(void* context, Part* part) noexcept nogil:
    _each_of_part(_recover_cone, context, part)


cdef inline unrolled _fastest_falls_cone(
    State* at, Py_ssize_t k, Py_ssize_t head, Py_ssize_t size, Totals* totals
) noexcept nogil:
    """The cone is convex, so where neither step falls faster than the slowest so far, no blend of them does."""
    cdef Py_ssize_t i, blend
    if _is_slower(at.s, at.ds, head, size, at.slowest) and _is_slower(at.s, at.dlam, head, size, at.slowest):
        return
    at.slowest = INFINITY
    for blend in range(at.blends):
        for i in range(head, head + size):
            at.left[i] = at.ds[i] + at.weights[blend] * (at.dlam[i] - at.ds[i])
        _note(totals, blend, _fall(at.s, at.left, head, size), k)
        at.slowest = smaller(at.slowest, totals.top[blend])


cdef void _fastest_falls(void* context, Part* part) noexcept nogil:
    _each_of_part(_fastest_falls_cone, context, part)
