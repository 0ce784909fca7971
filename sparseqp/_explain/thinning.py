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
from sparseqp._types import Sparse, Vector

# Costs differ by up to this share: enough to break ties, too little to prefer a longer proof.
COST_SPREAD = 0.25
# Factors this far below the largest may be the solver's noise. The boldest cut is tried first.
CUTS = (1e-5, 1e-8, 1e-11)


def thinner(proof: Vector, gain: Vector, M: Sparse, lower: Vector, upper: Vector, budget: Budget) -> list[Vector]:
    """Guesses, sparsest first, at a v with the signs of `proof`, gainᵀv > 0 and lower ≤ M v ≤ upper (a cone).

    The unknowns are factors on the entries of the proof, which makes their sum free of units.
    """
    support = np.flatnonzero(proof)
    if len(support) < 2 or budget.is_spent():
        return []
    terms = sp.csr_array(M[:, support] @ sp.diags_array(proof[support]))
    sizes: Vector = abs(terms).sum(axis=1)
    used = np.flatnonzero(sizes)
    terms = sp.csr_array(sp.diags_array(1 / sizes[used]) @ terms[used])
    gains = gain[support] * proof[support]
    rows = sp.vstack([terms, sp.csr_array(gains[None, :] / gains.sum())])
    cost = 1 + COST_SPREAD * np.random.default_rng(0).random(len(support))
    program = Problem.from_two_sided(None, cost, rows, np.append(lower[used], 1), np.append(upper[used], 1))
    result = budget.solve(program.replace(lb=0.0))
    # Every guess is checked by the caller, so an unfinished iterate is worth a try.
    if result is None or result.status in (Status.primal_infeasible, Status.dual_infeasible):
        return []
    guesses, sizes_seen = [], {0, len(support)}
    for cut in CUTS:
        kept = result.x > cut * result.x.max()
        if (size := int(kept.sum())) not in sizes_seen:
            sizes_seen.add(size)
            guesses.append(guess := np.zeros(len(proof)))
            guess[support[kept]] = (proof[support] * result.x)[kept]
    return guesses
