"""A lower triangle as the SciPy matrix that scikit-sparse asks for."""

from __future__ import annotations

from typing import Any

import scipy.sparse as sp

from sparseqp._types import Csc


class View(sp.csc_array):
    """What scikit-sparse reads of a matrix, sharing its values. SciPy's checks cost more than a small factorization."""

    ndim: Any = 2
    shape: Any = None
    nnz: Any = None
    format: Any = "csc"
    has_sorted_indices: Any = True
    has_canonical_format: Any = True

    def __init__(self, lower: Csc, index: type) -> None:
        self.indptr, self.indices = lower.indptr.astype(index, copy=False), lower.indices.astype(index, copy=False)
        self.data, self.shape, self.nnz = lower.data, (lower.rows, lower.rows), len(lower.data)

    def sort_indices(self) -> None:
        """They are sorted."""

    def sum_duplicates(self) -> None:
        """There are none. scikit-sparse 0.5 may clear the two flags first, and expects them back."""
        self.has_sorted_indices = self.has_canonical_format = True
