"""Shrinks a ray of descent to few variables."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from sparseqp._checks.proofs import ray_proof
from sparseqp._explain.budget import STRICT_PROOF, Budget
from sparseqp._explain.thinning import thinner
from sparseqp._fields import quadrics_of
from sparseqp._prepare.standard import recession
from sparseqp._problem import Problem
from sparseqp._result import Status
from sparseqp._rows.cones import restated
from sparseqp._types import Vector


def sparse_ray(problem: Problem, ray: Vector, budget: Budget) -> Vector:
    """A checked ray on no more variables than the given one. Signs are kept, so the bounds need no rows."""
    p, curved = problem, quadrics_of(problem)
    level = [p.P, p.A, curved.hessian_rows()]
    M = sp.csc_array(sp.vstack([*level, p.G, curved.rows(curved.q)], format="csc"))
    zero = np.zeros(sum(block.shape[0] for block in level))
    lower = np.concatenate([zero, recession(p.h_lower), np.full(len(curved.upper), -math.inf)])
    upper = np.concatenate([zero, recession(p.h), np.zeros(len(curved.upper))])

    def checked(guess: Vector) -> Vector | None:
        if (proof := ray_proof(p, guess, STRICT_PROOF)) is None and p.cones is not None:
            # The guess lies on the edge of its cones, perhaps just outside; its variables may yet hold a ray.
            moving = np.flatnonzero(guess)
            cones = restated(p.cones, p.cones.F[:, moving])
            lb, ub = recession(p.lb)[moving], recession(p.ub)[moving]
            result = budget.solve(
                Problem(None, p.q[moving], M[:, moving], upper, lb=lb, ub=ub, h_lower=lower, cones=cones)
            )
            if result is not None and result.status == Status.dual_infeasible:
                guess[moving] = result.x
                proof = ray_proof(p, guess, STRICT_PROOF)
        return None if proof is None else proof.answer.x

    while True:
        rays = map(checked, thinner(ray, -p.q, M, lower, upper, budget, p.cones))
        if (thinned := next((found for found in rays if found is not None), None)) is None:
            return ray
        ray = thinned
