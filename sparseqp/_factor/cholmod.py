"""The bare factorization. This is the one file that imports scikit-sparse."""

from __future__ import annotations

from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp
from sksparse import cholmod

from sparseqp._factor.libraries import Libraries
from sparseqp._types import Csc, Indices, Vector

LIBRARIES = Libraries(cholmod.__file__)


@dataclass
class Tally:
    """The work that one solver has asked of CHOLMOD so far."""

    analyses: int = 0
    factorizations: int = 0
    seconds: float = 0.0


class _View(sp.csc_array):
    """What scikit-sparse reads of a matrix, sharing its values. SciPy's checks cost more than a small factorization."""

    shape: Any = None
    nnz: Any = None

    def __init__(self, lower: Csc, index: type) -> None:
        self.indptr, self.indices = lower.indptr.astype(index, copy=False), lower.indices.astype(index, copy=False)
        self.data, self.shape, self.nnz = lower.data, (lower.rows, lower.rows), len(lower.data)

    def sort_indices(self) -> None:
        """They are sorted."""


class Factor:
    """The analysis of a lower triangle, and its factor for whatever values that triangle holds when asked.

    A supernodal factor is L Lᵀ and needs a definite matrix; a simplicial one is L D Lᵀ, with no pivoting.
    `wide` asks for 64-bit indices, and `threaded` lets BLAS use its threads.
    """

    def __init__(
        self,
        lower: Csc,
        ordering: str,
        tally: Tally,
        *,
        supernodal: bool = False,
        wide: bool = False,
        threaded: bool = False,
    ) -> None:
        self.supernodal, self._threaded, self._tally = supernodal, threaded, tally
        self._matrix = _View(lower, np.int64 if wide else np.int32)
        mode = "supernodal" if supernodal else "simplicial"
        start = perf_counter()
        self._factor = cholmod.analyze(self._matrix, mode=mode, ordering_method=ordering, use_long=wide)
        tally.seconds += perf_counter() - start
        self.order: Indices = self._factor.P().astype(np.int32)

    def refactor(self) -> bool:
        """Factor the current values; False if a pivot is zero or, for L Lᵀ, negative."""
        start = perf_counter()
        try:
            if self.supernodal:
                with LIBRARIES.threads(self._threaded):
                    self._factor.cholesky_inplace(self._matrix)
            else:
                self._factor.cholesky_inplace(self._matrix)
        except cholmod.CholmodNotPositiveDefiniteError:
            return False
        except cholmod.CholmodOutOfMemoryError as error:
            raise MemoryError("CHOLMOD ran out of memory; set memory_limit to be told beforehand") from error
        finally:
            self._tally.seconds += perf_counter() - start
        return True

    def pivots(self) -> Vector:
        """D of a simplicial factor, in the order of elimination."""
        pivots: Vector = self._factor.D()
        return pivots

    def solve(self, rhs: Vector) -> Vector:
        start = perf_counter()
        if self.supernodal:
            with LIBRARIES.threads(self._threaded):
                solution: Vector = self._factor.solve_A(rhs)
        else:
            solution = self._factor.solve_A(rhs)
        self._tally.seconds += perf_counter() - start
        return solution
