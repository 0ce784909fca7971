from sparseqp._linsolve.supernodal.state cimport Factoring, Lane

cdef void eliminate(Factoring* f, int j, int top, int bottom, Lane* lane) noexcept nogil
