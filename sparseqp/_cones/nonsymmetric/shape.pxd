from sparseqp._cones.nonsymmetric.triples cimport Square, Triple

# A ray of the boundary, and its inward normal, which is a ray of the dual's boundary. Both have length 1.
cdef struct Ray:
    Triple along, normal
    double curvature  # across the ray, at distance 1 from the apex


cdef class Shape:
    cdef readonly Py_ssize_t count

    cdef Triple centre(self, Py_ssize_t k) noexcept nogil
    cdef bint holds(self, Py_ssize_t k, Triple s) noexcept nogil
    cdef Triple from_dual(self, Py_ssize_t k, Triple lam) noexcept nogil
    cdef Square hessian_root(self, Py_ssize_t k, Triple s) noexcept nogil
    cdef Triple third_order(self, Py_ssize_t k, Triple s, Triple a, Triple b) noexcept nogil
    cdef Triple shadow_slack(self, Py_ssize_t k, Triple lam) noexcept nogil
    cdef Ray nearest_ray(self, Py_ssize_t k, Triple z) noexcept nogil

    cdef Triple shadow_multiplier(self, Py_ssize_t k, Triple s) noexcept nogil


# A function of one number for `crossing`, which also writes its slope.
ctypedef double (*Rising)(double at, Triple z, double parameter, double* slope) noexcept nogil

cdef double crossing(Rising function, Triple z, double parameter, double low, double high) noexcept nogil
cdef Triple third_order_of_log(
    double value, Triple gradient, double bend, Triple of_bend, Triple across, Triple a, Triple b
) noexcept nogil
