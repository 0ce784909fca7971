"""Projections onto cones of three rows, and their shadows, for all pieces at once."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt

from sparseqp._base.arrays cimport ANY, doubles, larger, smaller, unset_doubles
from sparseqp._base.team cimport Body, Part, loop_in_parts, parts_for
from sparseqp._cones.nonsymmetric.shape cimport Ray, Shape
from sparseqp._cones.nonsymmetric.triples cimport Square, Triple, cross, inner, largest, moved, scaled, square, triple

cnp.import_array()

cdef enum:
    WORK = 100  # for a piece, in steps of a plain loop

cdef struct Job:
    void* shape
    Triple* given
    Triple* out
    double low, high

# z = slack − multiplier, the one in the cone, the other in its dual, and orthogonal (Moreau).
cdef struct Parts:
    double slack, multiplier  # along the ray, and along its normal
    Ray ray


cdef object _each(Body body, Shape shape, given, Py_ssize_t width, double low=0, double high=0):
    out = unset_doubles(width * shape.count)
    cdef Job job = Job(<void*>shape, NULL, <Triple*>doubles(out, ANY), low, high)
    if given is not None:
        job.given = <Triple*>doubles(given, 3 * shape.count)
    loop_in_parts(body, &job, shape.count, parts_for(WORK * shape.count), NULL)
    return out


def centres(Shape shape):
    return _each(_centres, shape, None, 3)


def shadow_multipliers(Shape shape, slacks):
    return _each(_shadow_multipliers, shape, slacks, 3)


def shadow_slacks(Shape shape, multipliers):
    return _each(_shadow_slacks, shape, multipliers, 3)


def parts(Shape shape, values):
    """For each piece z, its projection onto the cone, and then that of −z onto the dual. Their difference is z."""
    return _each(_parts, shape, values, 6).reshape(-1, 2, 3)


def into_dual(Shape shape, multipliers):
    """The projection onto the dual, moved inwards by what rounding asks."""
    return _each(_into_dual, shape, multipliers, 3)


def compliances(Shape shape, values, double least, double most):
    """For each piece, three vectors b. At its `parts`, Δs + Σ b bᵀΔλ = 0 keeps a pair complementary.

    The eigenvalues of that sum are kept between `least`, which stands for 0, and `most`, for infinity.
    """
    return _each(_compliances, shape, values, 9, least, most)


cdef void _centres(void* context, Part* part) noexcept nogil:
    cdef Job at = (<Job*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        at.out[k] = (<Shape>at.shape).centre(k)


cdef void _shadow_multipliers(void* context, Part* part) noexcept nogil:
    cdef Job at = (<Job*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        at.out[k] = (<Shape>at.shape).shadow_multiplier(k, at.given[k])


cdef void _shadow_slacks(void* context, Part* part) noexcept nogil:
    cdef Job at = (<Job*>context)[0]
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        at.out[k] = (<Shape>at.shape).shadow_slack(k, at.given[k])


cdef inline bint _dual_holds(void* shape, Py_ssize_t k, Triple lam) noexcept nogil:
    return (<Shape>shape).holds(k, (<Shape>shape).from_dual(k, lam))


cdef inline Parts _on_boundary(void* shape, Py_ssize_t k, Triple z) noexcept nogil:
    cdef double size = largest(z)
    cdef Parts out
    out.ray = (<Shape>shape).nearest_ray(k, triple(z.u / size, z.v / size, z.w / size))
    out.slack, out.multiplier = max(0.0, inner(z, out.ray.along)), max(0.0, -inner(z, out.ray.normal))
    return out


cdef void _parts(void* context, Part* part) noexcept nogil:
    cdef Job at = (<Job*>context)[0]
    cdef Triple z, s, lam
    cdef Parts found
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        z = at.given[k]
        if (<Shape>at.shape).holds(k, z):
            s, lam = z, triple(0, 0, 0)
        elif _dual_holds(at.shape, k, scaled(-1, z)):
            s, lam = triple(0, 0, 0), scaled(-1, z)
        else:
            found = _on_boundary(at.shape, k, z)
            s, lam = scaled(found.slack, found.ray.along), scaled(found.multiplier, found.ray.normal)
        at.out[2 * k], at.out[2 * k + 1] = s, lam


cdef void _into_dual(void* context, Part* part) noexcept nogil:
    cdef Job at = (<Job*>context)[0]
    cdef Triple lam, nearest
    cdef Parts found
    cdef double push
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        lam = at.given[k]
        if _dual_holds(at.shape, k, lam):
            pass
        elif (<Shape>at.shape).holds(k, scaled(-1, lam)):
            lam = triple(0, 0, 0)
        else:
            found = _on_boundary(at.shape, k, scaled(-1, lam))
            lam = nearest = scaled(found.multiplier, found.ray.normal)
            push = DBL_EPSILON * found.multiplier
            while 0 < push < INFINITY and not _dual_holds(at.shape, k, lam):
                lam, push = moved(nearest, push, (<Shape>at.shape).centre(k)), 2 * push
        at.out[k] = lam


cdef void _compliances(void* context, Part* part) noexcept nogil:
    """On the boundary s is free along its ray and held along the normal. Across, the ray and its normal turn as one."""
    cdef Job at = (<Job*>context)[0]
    cdef Square* out = <Square*>at.out
    cdef double size, low = sqrt(at.low), high = sqrt(at.high)
    cdef Parts found
    cdef bint is_free
    cdef Py_ssize_t k
    for k in range(part.begin, part.end):
        is_free = (<Shape>at.shape).holds(k, at.given[k])
        if is_free or _dual_holds(at.shape, k, scaled(-1, at.given[k])):
            size = high if is_free else low
            out[k] = square(triple(size, 0, 0), triple(0, size, 0), triple(0, 0, size))
            continue
        found = _on_boundary(at.shape, k, at.given[k])
        size = sqrt(found.slack / (found.multiplier * found.ray.curvature))
        size = smaller(larger(size, low), high) if size == size else 1
        out[k].u, out[k].w = scaled(high, found.ray.along), scaled(low, found.ray.normal)
        out[k].v = scaled(size, cross(found.ray.along, found.ray.normal))
