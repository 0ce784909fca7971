from sparseqp._linsolve.supernodal.state cimport Factoring, Lane

cdef void assemble(Factoring* f, int j, int top, int bottom, int begin, int end, Lane* lane) noexcept nogil
