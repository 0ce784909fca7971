"""What a cone of three rows must tell of itself. `k` is the number of a piece.

Its barrier F has degree 3: F(t s) = F(s) − 3 log t. The *shadow* of a slack is the multiplier −F'(s), and that of a
multiplier is the slack whose shadow it is. On the central path, each of s and λ is μ times the other's shadow.
"""

from libc.math cimport fabs

from sparseqp._cones.nonsymmetric.triples cimport combined, inner, moved, scaled, times, triple

# A root is found once a step is this small, relative to 1 or to the root. Bisection alone would need fewer steps.
cdef double SETTLED = 1e-15
cdef int MOST_STEPS = 200


cdef class Shape:
    cdef Triple centre(self, Py_ssize_t k) noexcept nogil:
        """The point that is its own shadow."""

    cdef bint holds(self, Py_ssize_t k, Triple s) noexcept nogil:
        """Whether s is in the closed cone."""

    cdef Triple from_dual(self, Py_ssize_t k, Triple lam) noexcept nogil:
        """The linear map that takes the dual cone onto the cone."""

    cdef Square hessian_root(self, Py_ssize_t k, Triple s) noexcept nogil:
        """R with RᵀR = F''(s), which is never formed: near the boundary it would lose all but its largest part."""

    cdef Triple third_order(self, Py_ssize_t k, Triple s, Triple a, Triple b) noexcept nogil:
        """−F'''(s)[a, b] / 2."""

    cdef Triple shadow_slack(self, Py_ssize_t k, Triple lam) noexcept nogil:
        """The s with −F'(s) = λ."""

    cdef Ray nearest_ray(self, Py_ssize_t k, Triple z) noexcept nogil:
        """The ray that z is projected onto. z is outside the cone, −z is outside its dual, and z has size 1."""

    cdef Triple shadow_multiplier(self, Py_ssize_t k, Triple s) noexcept nogil:
        """−F'(s) = F''(s) s."""
        cdef Square R = self.hessian_root(k, s)
        return combined(R, times(R, s))


cdef double crossing(Rising function, Triple z, double parameter, double low, double high) noexcept nogil:
    """Where the function turns positive: by Newton's method from nearest 0, and by bisection where that is slow."""
    cdef double slope, value, step, at = min(max(low, 0.0), high), last = high - low, before = last
    for _ in range(MOST_STEPS):
        value = function(at, z, parameter, &slope)
        if value > 0:
            high = at
        else:
            low = at
        step = -value / slope
        if not (slope > 0 and low <= at + step <= high and 2 * fabs(step) <= before):
            step = (low + high) / 2 - at
        at, before, last = at + step, last, fabs(step)
        if last <= SETTLED * max(1.0, fabs(at)):
            break
    return at


cdef Triple third_order_of_log(
    double value, Triple gradient, double bend, Triple of_bend, Triple across, Triple a, Triple b
) noexcept nogil:
    """The part in `third_order` of a term −log ψ, from ψ, ψ' and ψ'' = −bend · across acrossᵀ.

    `of_bend` is the gradient of `bend`, and each entry of `across` is 0 or ±1 over that of s.
    """
    cdef double rise_a = inner(gradient, a) / value, rise_b = inner(gradient, b) / value
    cdef double turn_a = inner(across, a), turn_b = inner(across, b), half = bend / (2 * value)
    cdef Triple mixed = moved(scaled(turn_b, a), turn_a, b)
    cdef Triple out = scaled((rise_a * rise_b + half * turn_a * turn_b) / value, gradient)
    out = moved(out, half * (rise_a * turn_b + rise_b * turn_a), across)
    out = moved(out, -turn_a * turn_b / (2 * value), of_bend)
    mixed = triple(mixed.u * fabs(across.u), mixed.v * fabs(across.v), mixed.w * fabs(across.w))
    return moved(out, half, triple(mixed.u * across.u, mixed.v * across.v, mixed.w * across.w))
