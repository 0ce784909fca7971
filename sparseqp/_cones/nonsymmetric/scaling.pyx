"""The vector work of a Newton step over cones of three rows, under the scaling of Dahl and Andersen.

H = B Bᵀ takes λ to s, and the shadow of s to that of λ. That fixes two columns of B; the third is orthogonal to both
multipliers. The BFGS update would give its length from F'' at s, or from F'' at the shadow of λ. Off the central path
these err in opposite ways, so it takes their geometric mean. Complementarity is linearised as

    B⁻¹Δs + BᵀΔλ = −r_pair,      r_pair = Bᵀ(λ − target · shadow of s − F'''(s)[Δs, F''(s)⁻¹Δλ] / 2),

where the last term is taken at the predictor. In the orthant it would be Mehrotra's.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, sqrt

from sparseqp._base.arrays cimport ANY, doubles, larger, smaller, unset_doubles, writable
from sparseqp._base.team cimport Body, Part, Totals, loop_in_parts, parts_for
from sparseqp._cones.nonsymmetric.blocker cimport Blocker, no_blocker, offer, settled_fall
from sparseqp._cones.nonsymmetric.shape cimport Shape
from sparseqp._cones.nonsymmetric.triples cimport Square, Triple, combined, cross, inner, moved, norm, product
from sparseqp._cones.nonsymmetric.triples cimport reciprocal, scaled, square, times, triple, unit

cnp.import_array()

cdef enum:
    WORK = 50  # for a piece, in steps of a plain loop
cdef enum:  # the slots of a step's maxima
    S_FALL, LAM_FALL

# Nearer the central path than this, the shadows differ from the pair mostly by rounding, and a series stands in.
cdef double CENTRAL = 1e-2
# And this near, the direction in which the pair is off the path is rounding too.
cdef double ON_PATH = 1e-12

cdef struct Piece:
    Square from_local  # the columns of R⁻¹, where RᵀR = F''(s)
    Square inverse  # B⁻¹
    Triple shadow  # Bᵀ times that of s
    double size  # Bᵀλ = (size, 0, 0), and size² = sᵀλ

cdef struct State:
    void* shape
    Piece* piece
    Square* roots  # Bᵀ
    Triple* s
    Triple* lam
    # The arguments of the call in hand.
    Triple* ds
    Triple* dlam
    Triple* new_ds
    Triple* new_dlam
    Triple* r_side
    Triple* r_pair
    Triple* rows
    double primal, dual, weight, low, high


cdef class DahlAndersen:
    cdef readonly object roots  # for each piece, the three columns of B
    cdef Shape shape
    cdef Py_ssize_t size
    cdef object pieces, pair
    cdef State state

    def __init__(self, Shape shape):
        self.shape, self.size, self.roots = shape, 3 * shape.count, unset_doubles(9 * shape.count)
        self.pieces = unset_doubles(shape.count * (sizeof(Piece) // sizeof(double)))
        self.state.shape, self.state.piece = <void*>shape, <Piece*>doubles(self.pieces, ANY)
        self.state.roots = <Square*>doubles(self.roots, ANY)

    cdef Totals each_piece(self, Body body) except *:
        return loop_in_parts(body, &self.state, self.shape.count, parts_for(WORK * self.shape.count), NULL)

    cdef Triple* given(self, vector) except NULL:
        return <Triple*>doubles(vector, self.size)

    cdef Triple* wanted(self, vector) except NULL:
        return <Triple*>writable(vector, self.size)

    cdef take_steps(self, slack_step, multiplier_step):
        self.state.ds, self.state.dlam = self.given(slack_step), self.given(multiplier_step)

    def linearize(self, slacks, multipliers):
        """Find the scaling of this pair. All else is at this pair."""
        self.pair, self.state.s, self.state.lam = (slacks, multipliers), self.given(slacks), self.given(multipliers)
        self.each_piece(_linearize)

    def predictor(self, of_pairs):
        self.state.r_pair = self.wanted(of_pairs)
        self.each_piece(_predictor)

    def corrector(self, slack_step, multiplier_step, double weight, double target, of_pairs):
        self.take_steps(slack_step, multiplier_step)
        self.state.r_pair, self.state.weight, self.state.low = self.wanted(of_pairs), weight, target
        self.each_piece(_corrector)

    def recentre(self, slack_step, multiplier_step, double primal, double dual, double low, double high, of_pairs):
        cdef State* at = &self.state
        self.take_steps(slack_step, multiplier_step)
        at.r_pair, at.primal, at.dual, at.low, at.high = self.wanted(of_pairs), primal, dual, low, high
        self.each_piece(_recentre)

    def right_hand_side(self, of_sides, of_pairs, at_rows):
        """Write r_side − B r_pair."""
        cdef State* at = &self.state
        at.r_side, at.r_pair, at.rows = self.given(of_sides), self.given(of_pairs), self.wanted(at_rows)
        self.each_piece(_right_hand_side)

    def recover(self, at_rows, of_pairs, slack_step, multiplier_step):
        """From Δw at the rows, and H Δw in `slack_step`, write Δs and Δλ."""
        cdef State* at = &self.state
        at.rows, at.r_pair = self.given(at_rows), self.given(of_pairs)
        at.ds, at.dlam = self.wanted(slack_step), self.wanted(multiplier_step)
        self.each_piece(_recover)

    def fastest_falls(self, old, new, double weight):
        """For s and for λ, one over the longest step along old + weight · (new − old), and the piece that blocks it."""
        self.take_steps(old[0], old[1])
        self.state.new_ds, self.state.new_dlam, self.state.weight = self.given(new[0]), self.given(new[1]), weight
        cdef Totals t = self.each_piece(_fastest_falls)
        return (t.top[S_FALL], t.at[S_FALL]), (t.top[LAM_FALL], t.at[LAM_FALL])

    def least_product(self, slack_step, multiplier_step, double primal, double dual):
        """After these steps, the least of 3 over the inner product of the shadows. On the central path it is μ."""
        self.take_steps(slack_step, multiplier_step)
        self.state.primal, self.state.dual = primal, dual
        return 3 / self.each_piece(_shadow_products).top[0]


cdef void _linearize(void* context, Part* part) noexcept nogil:
    """In local coordinates, R s and R⁻ᵀλ, F'' is the identity, and s and its shadow are one vector e of length √3."""
    cdef State at = (<State*>context)[0]
    cdef Square R, local
    cdef Triple e, off_lam, off_s, exact, third, shadow
    cdef Piece* piece
    cdef double mu, distance, root, length, at_shadow, square_of_length
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        piece, R = at.piece + k, (<Shape>at.shape).hessian_root(k, at.s[k])
        piece.from_local = reciprocal(R)
        e, off_lam = times(R, at.s[k]), times(piece.from_local, at.lam[k])
        mu = inner(e, off_lam) / inner(e, e)
        # λ / μ less the shadow of s, and s less μ times that of λ, both over the length of the first.
        off_lam = moved(scaled(1 / mu, off_lam), -1, e)
        off_lam = moved(off_lam, -inner(off_lam, e) / inner(e, e), e)
        distance = norm(off_lam)
        off_lam = scaled(1 / distance, off_lam) if distance > ON_PATH else unit(triple(e.w, 0, -e.u))
        off_s = moved(off_lam, -distance / 3, e)
        root, third = 1 / sqrt(mu), unit(cross(e, off_lam))
        length = root
        if distance > CENTRAL:
            shadow = (<Shape>at.shape).shadow_slack(k, at.lam[k])
            exact = scaled(1 / distance, moved(e, -mu, times(R, shadow)))
            at_shadow = norm(times((<Shape>at.shape).hessian_root(k, shadow), combined(piece.from_local, third)))
            square_of_length = 1 / (at_shadow * inner(third, unit(cross(e, exact))))
            if inner(exact, off_lam) > 0 and 0 < square_of_length < INFINITY:
                off_s, length = exact, sqrt(square_of_length)
        local = square(
            scaled(root / norm(e), e),
            scaled(root / sqrt(inner(off_s, off_lam)), off_s),
            scaled(length, third),
        )
        at.roots[k], piece.inverse = product(local, piece.from_local), product(reciprocal(local), R)
        piece.shadow, piece.size = times(local, e), norm(e) / root


cdef inline Triple _third_order(State* at, Py_ssize_t k) noexcept nogil:
    cdef Square from_local = at.piece[k].from_local
    cdef Triple pulled = combined(from_local, times(from_local, at.dlam[k]))
    return times(at.roots[k], (<Shape>at.shape).third_order(k, at.s[k], at.ds[k], pulled))


cdef void _predictor(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        at.r_pair[k] = triple(at.piece[k].size, 0, 0)


cdef void _corrector(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        at.r_pair[k] = moved(triple(at.piece[k].size, 0, 0), -at.low, at.piece[k].shadow)
        if at.weight:
            at.r_pair[k] = moved(at.r_pair[k], at.weight, _third_order(&at, k))


cdef inline double _change(State* at, double product) noexcept nogil:
    return larger(smaller(larger(product, at.low), at.high) - product, -at.high)


cdef void _recentre(void* context, Part* part) noexcept nogil:
    """Gondzio's correction. To third order the step leads to a multiple of the shadow of s, which is the mean product,
    plus a remainder. The mean plus and minus the remainder's local norm stand for the extreme products.
    """
    cdef State at = (<State*>context)[0]
    cdef Triple a, b, rest, r
    cdef Piece* piece
    cdef double mean, spread, up, down
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        piece = at.piece + k
        a, b = times(piece.inverse, at.ds[k]), times(at.roots[k], at.dlam[k])
        rest = moved(moved(triple(piece.size, 0, 0), at.primal, a), at.dual, b)
        rest = moved(rest, at.primal * at.dual, _third_order(&at, k))
        mean = rest.u / piece.shadow.u
        rest = moved(rest, -mean, piece.shadow)
        spread = norm(times(piece.from_local, combined(piece.inverse, rest)))
        up, down = _change(&at, mean + spread), _change(&at, mean - spread)
        r = moved(moved(a, 1, b), (up + down) / 2, piece.shadow)
        at.r_pair[k] = scaled(-1, moved(r, (up - down) / (2 * spread), rest) if up != down else r)


cdef void _right_hand_side(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        at.rows[k] = moved(at.r_side[k], -1, combined(at.roots[k], at.r_pair[k]))


cdef void _recover(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        at.ds[k], at.dlam[k] = moved(at.ds[k], -1, combined(at.roots[k], at.r_pair[k])), scaled(-1, at.rows[k])


cdef void _fastest_falls(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Blocker of_s = no_blocker(), of_lam = no_blocker()
    cdef Triple step
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        step = moved(at.ds[k], at.weight, moved(at.new_ds[k], -1, at.ds[k]))
        offer(at.shape, &of_s, k, at.s[k], step)
        step = (<Shape>at.shape).from_dual(k, moved(at.dlam[k], at.weight, moved(at.new_dlam[k], -1, at.dlam[k])))
        offer(at.shape, &of_lam, k, (<Shape>at.shape).from_dual(k, at.lam[k]), step)
    part.totals.top[S_FALL], part.totals.at[S_FALL] = settled_fall(at.shape, &of_s), max(of_s.piece, 0)
    part.totals.top[LAM_FALL], part.totals.at[LAM_FALL] = settled_fall(at.shape, &of_lam), max(of_lam.piece, 0)


cdef void _shadow_products(void* context, Part* part) noexcept nogil:
    cdef State at = (<State*>context)[0]
    cdef Triple s, lam
    cdef Square R
    cdef double found
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        s, lam = moved(at.s[k], at.primal, at.ds[k]), moved(at.lam[k], at.dual, at.dlam[k])
        found = INFINITY
        if (<Shape>at.shape).holds(k, s) and (<Shape>at.shape).holds(k, (<Shape>at.shape).from_dual(k, lam)):
            R = (<Shape>at.shape).hessian_root(k, s)
            found = inner(times(R, s), times(R, (<Shape>at.shape).shadow_slack(k, lam)))
        part.totals.top[0] = larger(part.totals.top[0], found if found > 0 else INFINITY)
