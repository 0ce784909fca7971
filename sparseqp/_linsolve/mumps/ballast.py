"""Small blocks on the diagonal of the matrix, which lead MUMPS to give each of two ranks one half of the tree.

MUMPS cuts the tree until it has three subtrees for each rank, with even loads, and shares the fronts above them: one
rank takes a front's pivots, and the others its update. On two ranks that is one other, which does nearly all of the
front while the first waits. Each block counts as a subtree, so the cutting stops as soon as the loads are even.
"""

from __future__ import annotations

import numpy as np

from sparseqp._linsolve.mumps.share import Matrix

# With the two halves of the tree, these make the six subtrees.
BLOCKS = 4
# A block has this share of the factor's flops. MUMPS counts a subtree from a twentieth of those of the mean front.
FLOP_SHARE = 1e-4


def with_ballast(matrix: Matrix, flops: float) -> Matrix:
    """A longer copy. Each block is an identity, stored with a full first column so that its factor is dense."""
    size = max(round((3 * FLOP_SHARE * flops) ** (1 / 3)), 1)
    added = len(matrix.vector) + np.arange(1, BLOCKS * size + 1, dtype=np.int32)
    below = added.reshape(BLOCKS, size)[:, 1:].ravel()
    return Matrix(
        rows=np.concatenate((matrix.rows, added, below)),
        columns=np.concatenate((matrix.columns, added, added[::size].repeat(size - 1))),
        values=np.concatenate((matrix.values, np.ones(len(added)), np.zeros(len(below)))),
        places=np.concatenate((matrix.places, added)),
        vector=np.concatenate((matrix.vector, np.zeros(len(added)))),
    )
