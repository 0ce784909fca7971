"""Power cones: φ = uᵃ v¹⁻ᵃ ≥ |w| with u, v ≥ 0.

The barrier is Chares's, −log(φ − w) − log(φ + w) − (1 − a) log u − a log v.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, copysign, exp, fabs, log, log1p, pow, sqrt

from sparseqp._base.arrays cimport ANY, doubles
from sparseqp._cones.nonsymmetric.shape cimport Ray, Shape, crossing, third_order_of_log
from sparseqp._cones.nonsymmetric.triples cimport Square, Triple, moved, scaled, square, triple, unit

cnp.import_array()

# A share this small is nothing beside 1, and products of a few such do not underflow. Likewise exp(−FLAT).
cdef double NOTHING = 1e-30, FLAT = 150
# Newton's method doubles the digits, so after a relative step this small it has them all.
cdef double LAST_STEP = 1e-8


cdef class Power(Shape):
    cdef object exponents
    cdef double* exponent

    def __init__(self, exponents):
        self.exponents, self.exponent, self.count = exponents, doubles(exponents, ANY), len(exponents)

    cdef Triple centre(self, Py_ssize_t k) noexcept nogil:
        return triple(sqrt(1 + self.exponent[k]), sqrt(2 - self.exponent[k]), 0)

    cdef bint holds(self, Py_ssize_t k, Triple s) noexcept nogil:
        if not min(s.u, s.v) >= 0:
            return False
        return fabs(s.w) <= min(s.u, s.v) or (s.v > 0 and fabs(s.w) <= _mean(s, self.exponent[k]))

    cdef Triple from_dual(self, Py_ssize_t k, Triple lam) noexcept nogil:
        return triple(lam.u / self.exponent[k], lam.v / (1 - self.exponent[k]), lam.w)

    cdef Square hessian_root(self, Py_ssize_t k, Triple s) noexcept nogil:
        """F'' is a form in dw / φ, dφ / φ and du / u − dv / v, whose squares are completed in that order."""
        cdef double a = self.exponent[k], phi = _mean(s, a), r = s.w / phi, tilt = 1 - 2 * a
        cdef double gap = (phi - s.w) / phi * (phi + s.w) / phi, c = 2 / (1 + r * r)
        cdef Triple growth = triple(a / s.u, (1 - a) / s.v, 0), across = triple(1 / s.u, -1 / s.v, 0)
        return square(
            scaled(2 / (sqrt(c) * gap), moved(triple(0, 0, 1 / phi), -r * c, growth)),
            scaled(sqrt(a * (1 - a) * (2 / gap + 1) + tilt * tilt * c / (c + 1)), across),
            scaled(sqrt(c + 1), moved(growth, tilt / (c + 1), across)),
        )

    cdef Triple third_order(self, Py_ssize_t k, Triple s, Triple first, Triple second) noexcept nogil:
        cdef double a = self.exponent[k], phi = _mean(s, a), bend = a * (1 - a), of_u = 1 / s.u, of_v = 1 / s.v, sign
        cdef Triple gradient = triple(a * phi * of_u, (1 - a) * phi * of_v, 0), across = triple(of_u, -of_v, 0)
        cdef Triple of_bend = scaled(bend, gradient), out
        out.u = (1 - a) * (first.u * of_u) * (second.u * of_u) * of_u
        out.v, out.w = a * (first.v * of_v) * (second.v * of_v) * of_v, 0
        for sign in (-1.0, 1.0):
            gradient.w = sign
            out = moved(
                out, 1, third_order_of_log(phi + sign * s.w, gradient, bend * phi, of_bend, across, first, second)
            )
        return out

    cdef Triple shadow_slack(self, Py_ssize_t k, Triple lam) noexcept nogil:
        """With y = −1 / (w λ_w), u λᵤ = a / y + 1 + a and v λᵥ = (1 − a) / y + 2 − a. And y solves

            2 a log(1 + (1 + a) y / a) + 2 (1 − a) log(1 + (2 − a) y / (1 − a)) − log(1 + 2 y) = log room,

        where room > 1 inside the dual. The left is concave, and at most log((1 + 3 y)² / (1 + 2 y)), the start.
        """
        cdef double a = self.exponent[k], of_u = (1 + a) / a, of_v = (2 - a) / (1 - a), step = INFINITY
        cdef double root = min(_mean(self.from_dual(k, lam), a) / fabs(lam.w), 1 / NOTHING), room = root * root
        cdef double y = (room - 1) * (1 + (room + 4) / (sqrt(room * (room + 3)) + 2)) / 9, margin = log(room)
        while step > LAST_STEP * y > 0:
            step = margin + log1p(2 * y) - 2 * (a * log1p(of_u * y) + (1 - a) * log1p(of_v * y))
            step /= 2 * ((1 + a) / (1 + of_u * y) + (2 - a) / (1 + of_v * y) - 1 / (1 + 2 * y))
            y += step
        cdef Triple s = triple((a / y + 1 + a) / lam.u, ((1 - a) / y + 2 - a) / lam.v, 0)
        cdef double phi = _mean(s, a)
        s.w = -lam.w * phi * phi / (1 / y + 2)
        return s

    cdef Ray nearest_ray(self, Py_ssize_t k, Triple z) noexcept nogil:
        cdef double a = self.exponent[k], sign = copysign(1, z.w)
        cdef Triple s, lam
        cdef Ray ray
        z.w = max(fabs(z.w), NOTHING)
        _split(crossing(_excess_of_w, z, a, -FLAT, FLAT), z, a, &s, &lam)
        s, lam = unit(s), unit(lam)
        ray.along, ray.normal = triple(s.u, s.v, sign * s.w), triple(lam.u, lam.v, -sign * lam.w)
        ray.curvature = (lam.u / s.u) * (lam.v / s.v) * (lam.w / s.w)
        return ray


cdef inline double _mean(Triple s, double a) noexcept nogil:
    return s.v * pow(s.u / s.v, a)


cdef inline void _pair(double difference, double product, double* slack, double* multiplier) noexcept nogil:
    cdef double greater = (fabs(difference) + sqrt(difference * difference + 4 * product)) / 2
    slack[0] = greater if difference > 0 else product / greater
    multiplier[0] = product / greater if difference > 0 else greater


cdef inline void _split(double odds, Triple z, double a, Triple* s, Triple* lam) noexcept nogil:
    """z as a slack less a multiplier that is normal to its level of φ − w. They share z's w at these log odds."""
    cdef double ratio = exp(odds)
    lam.w = z.w / (1 + ratio)
    s.w = lam.w * ratio
    _pair(z.u, a * s.w * lam.w, &s.u, &lam.u)
    _pair(z.v, (1 - a) * s.w * lam.w, &s.v, &lam.v)


cdef double _excess_of_w(double odds, Triple z, double a, double* slope) noexcept nogil:
    """log(w / φ) at that slack."""
    cdef Triple s, lam
    _split(odds, z, a, &s, &lam)
    slope[0] = (lam.w - (lam.w - s.w) * (a * lam.u / (s.u + lam.u) + (1 - a) * lam.v / (s.v + lam.v))) / z.w
    return log(s.w / _mean(s, a))
