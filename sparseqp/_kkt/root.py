"""A sparse square root of a semidefinite matrix, and solutions of its equations."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from sparseqp._base.saddle import restrict
from sparseqp._base.sparse import diagonal_and_radius, from_dense, to_dense
from sparseqp._base.threads import SERIAL_BLAS
from sparseqp._kkt.convexity import CURVATURE_TOLERANCE
from sparseqp._kkt.small_roots import small_roots
from sparseqp._linsolve.ordering import analyse
from sparseqp._linsolve.protocol import NumericalFailure, Tally
from sparseqp._types import EPSILON, Csc, Indices, Sparse, Vector, indices_of

# A sparse factorization does not pivot, so the unit diagonal is raised by the first of these that lets it through.
SHIFTS = (4 * EPSILON, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5, 2 * CURVATURE_TOLERANCE)
# A smaller diagonal entry of the factor, whose square is near the rounding error, means that the matrix is singular.
LEAST_DIAGONAL = 1e-6
# A matrix this small, or with this share of nonzeros, is factored as a dense one, with no analysis.
SMALL, DENSE_SHARE = 64, 0.5


class Root:
    """R with RᵀR = Q, to rounding if Q is semidefinite. On the columns `pivots`, R is upper triangular."""

    def __init__(self, Q: Csc) -> None:
        diagonal, radius = diagonal_and_radius(Q)
        alone, coupled = np.flatnonzero((diagonal > 0) & (radius == 0)), np.flatnonzero((diagonal > 0) & (radius > 0))
        roots = np.sqrt(np.maximum(diagonal, 0.0))
        if _suits_dense_factor(Q.rows, len(Q.data)):
            curved = np.append(alone, coupled)
            upper, order = _dense_root(to_dense(Q)[curved][:, curved] / np.outer(roots[curved], roots[curved]))
            dense = np.zeros((len(upper), Q.rows))
            dense[:, curved[order]] = upper * roots[curved[order]]
            self.R, self.pivots = Csc(len(upper), *from_dense(dense)), curved[order[: len(upper)]]
            return
        rows, columns, values, self.pivots = np.arange(len(alone)), alone, np.ones(len(alone)), alone
        if len(coupled):
            unit = sp.diags_array(1 / roots[coupled])
            block = sp.csc_array(unit @ Q.to_scipy()[:, coupled][coupled] @ unit)
            if _suits_dense_factor(len(coupled), block.nnz):
                upper, order = _dense_root(block.toarray())
                part = sp.coo_array(upper)
            else:
                with SERIAL_BLAS:
                    part, order = _sparse_root(block)
            rows, columns = np.append(rows, len(alone) + part.row), np.append(columns, coupled[order[part.col]])
            values, self.pivots = np.append(values, part.data), np.append(alone, coupled[order[: part.shape[0]]])
        R = sp.csc_array((values * roots[columns], (rows, columns)), shape=(len(self.pivots), Q.rows))
        self.R = Csc(len(self.pivots), R.indptr.astype(np.int32), R.indices.astype(np.int32), R.data)

    def solve(self, rhs: Vector) -> Vector:
        """An x with Q x = rhs, if there is one."""
        from scipy.sparse.linalg import spsolve_triangular

        x = np.zeros(len(rhs))
        if len(self.pivots):
            upper = self.R.to_scipy()[:, self.pivots]
            halfway = spsolve_triangular(upper.T, rhs[self.pivots], lower=True)
            x[self.pivots] = spsolve_triangular(upper.tocsr(), halfway, lower=False)
        return x


class BlockRoots:
    """Square roots for a block-diagonal Q, whose blocks begin at `starts`.

    Those that couple few columns are factored here, all at once. The `large` ones are left to the caller, and so is
    testing the `unproved` ones: any whose factor does not show that it is semidefinite, within the tolerance.
    """

    def __init__(self, Q: Csc, starts: Indices) -> None:
        (diagonal, radius), count = diagonal_and_radius(Q), len(starts) - 1
        self._starts, self._owners = starts, np.arange(count, dtype=np.int32).repeat(np.diff(starts))
        is_coupled, roots = (diagonal > 0) & (radius > 0), np.sqrt(np.maximum(diagonal, 0.0))
        sizes = np.bincount(self._owners[is_coupled], minlength=count)
        is_small = (sizes <= SMALL)[self._owners]
        alone, coupled = indices_of(is_small & (diagonal > 0) & (radius == 0)), indices_of(is_small & is_coupled)
        block, scales = Csc(len(coupled), *restrict(Q, coupled)), roots[coupled]
        block = block.with_data(block.data / (scales[block.indices] * scales[block.column_indices()]))
        block_starts = np.append(0, (sizes * (sizes <= SMALL)).cumsum()).astype(np.int32)
        indptr, rows, values, errors = small_roots(block, block_starts, LEAST_DIAGONAL)
        columns = coupled.repeat(np.diff(indptr))
        # Until the empty ones are dropped, a block has a row for each of its columns.
        self._parts = [(alone, alone, roots[alone]), (coupled[rows], columns, values * roots[columns])]
        is_unproved = (sizes > SMALL) | ~(errors <= CURVATURE_TOLERANCE)
        is_unproved[self._owners[(diagonal <= 0) & (diagonal < radius)]] = True
        self.large, self.unproved = indices_of(sizes > SMALL), indices_of(is_unproved)

    def completed(self, large: dict[int, Csc]) -> tuple[Csc, Indices]:
        """R with RᵀR = Q, given that of each large block; and the block of each of its rows."""
        parts = [(R.indices + self._starts[k], R.column_indices() + self._starts[k], R.data) for k, R in large.items()]
        rows, columns, values = map(np.concatenate, zip(*self._parts, *parts, strict=True))
        is_used = np.bincount(rows, minlength=len(self._owners)) > 0
        R = sp.csc_array((values, ((is_used.cumsum() - 1)[rows], columns)), shape=(is_used.sum(), len(is_used)))
        return Csc(R.shape[0], R.indptr.astype(np.int32), R.indices.astype(np.int32), R.data), self._owners[is_used]


def _suits_dense_factor(size: int, nonzeros: int) -> bool:
    return size <= SMALL or nonzeros >= DENSE_SHARE * size**2


def _dense_root(dense: Vector) -> tuple[Vector, Indices]:
    """Pivoting stops at the rank. It is avoided where it can be, so that new values keep the pattern."""
    if not len(dense):
        return dense, np.empty(0, np.int32)
    with SERIAL_BLAS:
        from scipy.linalg.lapack import dpotrf, dpstrf

        upper, failure = dpotrf(dense)
        if not failure and upper.diagonal().min() > LEAST_DIAGONAL:
            return upper, np.arange(len(upper), dtype=np.int32)
        upper, order, rank, _ = dpstrf(dense)
    return np.triu(upper[:rank]), order - 1


def _sparse_root(block: Sparse) -> tuple[sp.coo_array[np.float64], Indices]:
    """In CHOLMOD's order. Without row exchanges, the U of an LU factorization is D Lᵀ."""
    from scipy.sparse.linalg import splu

    lower, identity = sp.tril(block, format="csc"), sp.eye_array(block.shape[0], format="csc")
    lower.sort_indices()
    pattern = Csc(block.shape[0], lower.indptr.astype(np.int32), lower.indices.astype(np.int32), lower.data)
    order = analyse(pattern, "amd", Tally()).order
    ordered = block[:, order][order]
    for shift in SHIFTS:
        try:
            factor = splu(sp.csc_array(ordered + shift * identity), permc_spec="NATURAL", diag_pivot_thresh=0.0)
        except RuntimeError:  # a pivot is zero
            continue
        upper = factor.U
        if (factor.perm_r == factor.perm_c).all() and (pivots := upper.diagonal()).min() > 0:
            return sp.coo_array(sp.diags_array(pivots**-0.5) @ upper), order[np.argsort(factor.perm_c)]
    raise NumericalFailure("a matrix that passed the convexity test has no Cholesky factor")
