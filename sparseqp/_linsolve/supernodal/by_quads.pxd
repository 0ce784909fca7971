from sparseqp._linsolve.supernodal.product cimport Product, Room


cdef void subtract_by_quads(Product* p, Room* room) noexcept nogil
