from sparseqp._kkt.schur.state cimport Condensation

cdef int condense(Condensation* at) except -1
cdef int expand(Condensation* at) except -1
