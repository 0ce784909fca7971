from sparseqp._base.arrays cimport Matrix

cdef class SchurPattern:
    cdef readonly object lower, kept, eliminated, folded
    cdef readonly bint has_blocks
    cdef object host  # of each folded node, its neighbour
    cdef object B_start, B_row  # B, whose columns are empty in the dense blocks
    cdef object use_start, use_column, use_place  # B by rows, with each entry's place in B
    cdef object own_start, own_row, own_source  # the strict lower triangle of K_kk
    cdef object block_members, block_rows  # of each dense block: its eliminated nodes, and its rows in S
    cdef object row_work, column_work  # running totals of the links of the kept and eliminated nodes, blocks included
    cdef int* kept_node
    cdef int* eliminated_node
    cdef Py_ssize_t size, k, e, f  # all nodes, and the kept, eliminated and folded ones

    cdef _roles(self)
    cdef _set_blocks_aside(self, matrix, roles)
    cdef _tally_work(self, Matrix K, int* role, blocks_of)
    cdef _map_folds(self, matrix)
    cdef _map_links(self, Matrix K, int* role)
    cdef _map_own(self, Matrix K, int* role)
