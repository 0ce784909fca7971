"""Thins a proof to few nonzeros.

An interior-point proof leans on every limit that can help. The proofs with no needless entry are the vertices
of the set of all proofs, and a linear program with a cost in general position ends on a vertex.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from sparseqp._explain.budget import Budget
from sparseqp._problem import Problem
from sparseqp._result import Status
from sparseqp._rows.cones import Cones, restated
from sparseqp._types import Sparse, Vector

# Costs differ by up to this share: enough to break ties, too little to prefer a longer proof.
COST_SPREAD = 0.25
# Unknowns this far below the largest may be the solver's noise. The boldest cut is tried first.
CUTS = (1e-5, 1e-8, 1e-11)


def thinner(
    proof: Vector, gain: Vector, M: Sparse, lower: Vector, upper: Vector, budget: Budget, cones: Cones | None = None
) -> list[Vector]:
    """Guesses, sparsest first, at a v with the signs of `proof`, gainᵀv > 0 and lower ≤ M v ≤ upper (a cone).

    With `cones`, F v must also lie in them.

    Each unknown is the size of the terms that one entry brings. The least sum of them for a given gain is
    a proof with a wide margin, which other solvers can confirm.
    """
    support = np.flatnonzero(proof)
    if len(support) < 2 or budget.is_spent():
        return []
    sizes = _column_sizes(M if cones is None else sp.csc_array(sp.vstack([M, cones.F])))
    unit = np.sign(proof[support]) / sizes[support]
    terms = sp.csr_array(M[:, support] @ sp.diags_array(unit))
    used = np.flatnonzero(np.diff(terms.indptr))
    # The proof in hand, as unknowns that sum to 1, sets the gain.
    gains = gain[support] * unit * np.abs(proof[support] / unit).sum() / (gain[support] @ proof[support])
    rows = sp.vstack([terms[used], sp.csr_array(gains[None, :])])
    cost = 1 + COST_SPREAD * np.random.default_rng(0).random(len(support))
    program = Problem.from_two_sided(None, cost, rows, np.append(lower[used], 1), np.append(upper[used], 1))
    if cones is not None:
        cones = restated(cones, cones.F[:, support] @ sp.diags_array(unit))
    result = budget.solve(program.replace(lb=0.0, cones=cones))
    # Every guess is checked by the caller, so an unfinished iterate is worth a try.
    if result is None or result.status in (Status.primal_infeasible, Status.dual_infeasible):
        return []
    guesses, sizes_seen = [], {0, len(support)}
    for cut in CUTS:
        kept = result.x > cut * result.x.max()
        if (size := int(kept.sum())) not in sizes_seen:
            sizes_seen.add(size)
            guesses.append(guess := np.zeros(len(proof)))
            guess[support[kept]] = (unit * result.x)[kept]
    return guesses


def _column_sizes(M: Sparse) -> Vector:
    sizes, entries = np.zeros(M.shape[1]), M.tocoo()
    np.maximum.at(sizes, entries.col, np.abs(entries.data))
    return np.where(sizes > 0, sizes, 1.0)
