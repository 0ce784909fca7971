# The piece that blocks a step first. Its fall is one over its longest step, and a Shape only tells inside from outside.
# So the fall is kept as a bracket, which is narrowed no further than it takes to tell the piece from a rival.

from libc.math cimport sqrt

from sparseqp._cones.nonsymmetric.shape cimport Shape
from sparseqp._cones.nonsymmetric.triples cimport Triple, moved, triple

cdef enum:
    # A step this long counts as unlimited. A shorter limit is found to one part in as many, from inside.
    UNLIMITED = 1_000_000_000

cdef struct Blocker:
    Py_ssize_t piece  # −1 while there is none
    Triple point, step
    double outside, inside  # of the cone, is step + fall · point


cdef inline Blocker no_blocker() noexcept nogil:
    cdef Blocker none
    none.piece, none.point, none.step = -1, triple(0, 0, 0), triple(0, 0, 0)
    none.outside = none.inside = 1.0 / UNLIMITED
    return none


cdef inline bint _allows(void* shape, Blocker* blocker, double fall) noexcept nogil:
    return (<Shape>shape).holds(blocker.piece, moved(blocker.step, fall, blocker.point))


cdef inline bint _is_wide(Blocker* blocker) noexcept nogil:
    return blocker.inside > (1 + 1.0 / UNLIMITED) * blocker.outside


cdef inline void offer(void* shape, Blocker* first, Py_ssize_t k, Triple point, Triple step) noexcept nogil:
    """Piece k takes the place of the first if it blocks sooner. Few come near that."""
    if (<Shape>shape).holds(k, moved(step, first.outside, point)):
        return
    cdef Blocker rival = first[0]
    cdef double middle, growth = 2
    cdef bint first_allows
    rival.piece, rival.point, rival.step = k, point, step
    if not _allows(shape, &rival, rival.inside):
        rival.outside, rival.inside = rival.inside, growth * rival.inside
        while rival.inside < <double>UNLIMITED * UNLIMITED and not _allows(shape, &rival, rival.inside):
            growth *= growth
            rival.outside, rival.inside = rival.inside, growth * rival.inside
        first[0] = rival
        return
    while _is_wide(first):
        middle = sqrt(first.inside * first.outside)
        first_allows = _allows(shape, first, middle)
        if not _allows(shape, &rival, middle):
            rival.outside, rival.inside, first.outside = middle, first.inside, middle
            if first_allows:
                first[0] = rival
                return
        elif first_allows:
            first.inside = middle
        else:
            first.outside = middle
            return


cdef inline double settled_fall(void* shape, Blocker* first) noexcept nogil:
    cdef double middle
    while _is_wide(first):
        middle = sqrt(first.inside * first.outside)
        if _allows(shape, first, middle):
            first.inside = middle
        else:
            first.outside = middle
    return first.inside if first.piece >= 0 else 0.0
