"""Shrinks a ray of descent to few variables."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from sparseqp._checks.proofs import ray_proof
from sparseqp._explain.budget import STRICT_PROOF, Budget
from sparseqp._explain.thinning import thinner
from sparseqp._prepare.standard import cone
from sparseqp._problem import Problem
from sparseqp._types import Vector


def sparse_ray(problem: Problem, ray: Vector, budget: Budget) -> Vector:
    """A checked ray on no more variables than the given one. Signs are kept, so the bounds need no rows."""
    p, curved = problem, problem.quadratic_constraints
    level = [p.P, p.A, *(constraint.P for constraint in curved)]
    slopes = [sp.csc_array(constraint.q[None, :]) for constraint in curved]
    M = sp.csc_array(sp.vstack([*level, p.G, *slopes], format="csc"))
    zero = np.zeros(sum(block.shape[0] for block in level))
    lower = np.concatenate([zero, cone(p.h_lower), np.full(len(curved), -math.inf)])
    upper = np.concatenate([zero, cone(p.h), np.zeros(len(curved))])
    while True:
        proofs = (ray_proof(p, guess, STRICT_PROOF) for guess in thinner(ray, -p.q, M, lower, upper, budget))
        if (proof := next(filter(None, proofs), None)) is None:
            return ray
        ray = proof.answer.x
