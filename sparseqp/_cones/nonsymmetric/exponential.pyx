"""Exponential cones: v · exp(u / v) ≤ w with v > 0, and the limit of that, u ≤ 0 = v ≤ w.

With ψ = v log(w / v) − u, the barrier is −log ψ − log v − log w. The rays of the boundary are (ρ, 1, exp ρ).
"""

from libc.math cimport INFINITY, exp, fabs, log, log1p, sqrt

from sparseqp._cones.nonsymmetric.shape cimport Ray, Shape, crossing, third_order_of_log
from sparseqp._cones.nonsymmetric.triples cimport Square, Triple, norm, scaled, square, triple, unit

# Beyond this |ρ|, exp(−|ρ|) is nothing beside 1; and beyond the second, so is 1 beside |ρ|.
cdef double FLAT = 200, FARTHEST = 1e50
# Halley's method triples the digits, so after a relative step this small it has them all.
cdef double LAST_STEP = 1e-5


cdef class Exponential(Shape):
    def __init__(self, Py_ssize_t count):
        self.count = count

    cdef Triple centre(self, Py_ssize_t k) noexcept nogil:
        return triple(-0.8278383990656786, 0.8051020015847954, 1.290927709856958)

    cdef bint holds(self, Py_ssize_t k, Triple s) noexcept nogil:
        if s.v > 0:
            return s.w > 0 and s.u <= s.v * log(s.w / s.v)
        return s.v == 0 and s.u <= 0 <= s.w

    cdef Triple from_dual(self, Py_ssize_t k, Triple lam) noexcept nogil:
        return triple(lam.u - lam.v, -lam.u, lam.w)

    cdef Square hessian_root(self, Py_ssize_t k, Triple s) noexcept nogil:
        """F'' is the form (dψ / ψ)² + (v / ψ + ½) (dv / v − dw / w)² + ½ (dv / v + dw / w)²."""
        cdef double ratio = log(s.w / s.v), inverse = 1 / (s.v * ratio - s.u), of_v = 1 / s.v, of_w = 1 / s.w
        return square(
            scaled(inverse, triple(-1, ratio - 1, s.v * of_w)),
            scaled(sqrt(s.v * inverse + 0.5), triple(0, of_v, -of_w)),
            scaled(sqrt(0.5), triple(0, of_v, of_w)),
        )

    cdef Triple third_order(self, Py_ssize_t k, Triple s, Triple a, Triple b) noexcept nogil:
        cdef double ratio = log(s.w / s.v), of_v = 1 / s.v, of_w = 1 / s.w
        cdef Triple gradient = triple(-1, ratio - 1, s.v * of_w)
        cdef Triple out = third_order_of_log(
            s.v * ratio - s.u, gradient, s.v, triple(0, 1, 0), triple(0, of_v, -of_w), a, b
        )
        out.v += (a.v * of_v) * (b.v * of_v) * of_v
        out.w += (a.w * of_w) * (b.w * of_w) * of_w
        return out

    cdef Triple shadow_slack(self, Py_ssize_t k, Triple lam) noexcept nogil:
        """ψ = −1 / λᵤ, and y = ψ / v solves y + log(1 + y) = margin, which is positive inside the dual."""
        cdef double psi = -1 / lam.u, margin = 1 + lam.v * psi + log(lam.w * psi), step = INFINITY, miss, slope
        cdef double y = margin / 2 if margin < 2 else margin - log1p(margin)
        while fabs(step) > LAST_STEP * y > 0:
            miss, slope = margin - y - log1p(y), 2 + y
            step = miss * (1 + y) / (slope - miss / (2 * slope))
            y += step
        return triple(psi / y * (1 + lam.v * psi - 2 * y), psi / y, (1 + 1 / y) / lam.w)

    cdef Ray nearest_ray(self, Py_ssize_t k, Triple z) noexcept nogil:
        cdef Ray ray
        if z.u <= 0 and z.v <= 0:  # onto the flat face, or its edge
            ray.along = unit(triple(min(z.u, -1 / FARTHEST), 0, max(z.w, 0.0)))
            ray.normal = unit(triple(0, max(-z.v, 1 / FARTHEST), max(-z.w, 0.0)))
            ray.curvature = 0 if z.w > 0 else INFINITY
            return ray
        # Between these, z is a positive multiple of the ray less one of its normal, as far as u and v tell.
        cdef double low = 1 - z.v / z.u if z.u > 0 else -INFINITY, high = z.u / z.v if z.v > 0 else INFINITY, rho
        if low > FLAT or high < -FLAT:
            rho = min(low, FARTHEST) if low > FLAT else max(high, -FARTHEST)
        else:
            rho = crossing(_excess_of_w, z, 0, max(low, -FLAT), min(high, FLAT))
        cdef double small = exp(-fabs(rho))
        cdef Triple along = triple(rho * small, small, 1) if rho > 0 else triple(rho, 1, small)
        cdef Triple normal = triple(-1, rho - 1, small) if rho > 0 else triple(-small, (rho - 1) * small, 1)
        cdef double ratio = norm(along) / norm(normal)
        ray.along, ray.normal = unit(along), unit(normal)
        ray.curvature = ratio * ratio * ratio * (1 / small if rho > 0 else small)
        return ray


cdef double _excess_of_w(double rho, Triple z, double unused, double* slope) noexcept nogil:
    """α (ρ, 1, exp ρ) − m (−1, ρ − 1, exp −ρ) has z's u and v. This is its w less z's, times a positive factor."""
    cdef double small = exp(-fabs(rho)), determinant = rho * (rho - 1) + 1
    cdef double alpha = (rho - 1) * z.u + z.v, m = z.u - rho * z.v  # both times the determinant
    cdef double up = 1 if rho > 0 else small * small, down = small * small if rho > 0 else 1
    cdef double value = alpha * up - m * down - determinant * z.w * small
    slope[0] = (alpha + z.u) * up + (m + z.v) * down - (2 * rho - 1) * z.w * small + (-value if rho > 0 else value)
    return value
