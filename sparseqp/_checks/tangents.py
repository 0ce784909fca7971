"""Proofs of infeasibility with quadratic constraints.

A convex constraint lies above its tangent at any x, so a Farkas vector for the tangents is one for the problem.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._base.sparse import diagonal_and_radius, multiply_transposed
from sparseqp._base.vectors import largest
from sparseqp._checks.entries import term_sizes
from sparseqp._checks.entrywise import ROUNDING
from sparseqp._checks.proofs import Proof, farkas_proof, leaning
from sparseqp._fields import quadrics_of
from sparseqp._kkt.root import Root
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.cones import blocks_of
from sparseqp._types import Vector


def infeasibility_proof(problem: Problem, answer: Answer, eps: float) -> Proof | None:
    """The proof that these multipliers hold, with any quadratic constraints taken at the answer's x."""
    if not problem.quadratic_constraints:
        return farkas_proof(problem, answer.y, answer.z, eps, answer.z_cone)
    x = answer.x if largest(answer.x) < math.inf else np.zeros(len(answer.x))
    z = np.concatenate([answer.z, answer.z_quadratic])
    if proof := farkas_proof(_with_tangents(problem, x), answer.y, z, eps, answer.z_cone):
        z, z_quadratic = np.split(proof.answer.z, [len(problem.h)])
        return Proof(proof.answer._replace(x=x, z=z, z_quadratic=z_quadratic), proof.error)
    return None


def least_violating(problem: Problem, answer: Answer) -> Vector:
    """The x that minimises the sum of the constraints, weighted by these multipliers. Its tangents prove the most."""
    p, quadrics, z = problem, quadrics_of(problem), answer.z_quadratic
    z_box = leaning(answer.z_box, p.lb, p.ub)[0]
    slope = p.A.T @ answer.y + p.G.T @ answer.z + z_box + quadrics.by_variable(z[quadrics.owners] * quadrics.q)
    for block in blocks_of(p.cones):
        slope -= multiply_transposed(block.F, answer.z_cone[block.rows])
    curvature = quadrics.hessian(z)
    curvature.eliminate_zeros()
    if not largest(curvature.data, slope) < math.inf:
        return np.zeros(len(p.q))
    return Root(inputs.matrix("P", curvature)).solve(-slope)


def levelled(problem: Problem, x: Vector, eps: float) -> Vector:
    """Where a constraint is all but level along an axis, move to where it is exactly so: nothing cancels that slope."""
    quadrics, moved = quadrics_of(problem), x.copy()
    (local, Px), diagonal = quadrics.at(x), diagonal_and_radius(quadrics.P)[0]
    slope = Px + quadrics.q
    is_level = (np.abs(slope) <= eps * diagonal * largest(x)) & (diagonal > 0)
    moved[quadrics.columns[is_level]] = local[is_level] - slope[is_level] / diagonal[is_level]
    return moved


def _with_tangents(problem: Problem, x: Vector) -> Problem:
    p, quadrics = problem, quadrics_of(problem)
    (local, Px), terms = quadrics.at(x), np.empty(len(quadrics.q))
    term_sizes(quadrics.P, local, terms)
    # A slope within the rounding error of its own terms is 0.
    slope = np.where(np.abs(Px + quadrics.q) > ROUNDING * terms, Px + quadrics.q, 0.0)
    G = sp.vstack([p.G, quadrics.rows(slope)], format="csc")
    # And so is a limit, or a ball of no radius would be empty or not by the last bit of its `upper`.
    limits = quadrics.upper + quadrics.sums(local * Px) / 2
    h = np.append(
        p.h, np.where(np.abs(limits) > ROUNDING * quadrics.sums(np.abs(local) * terms), limits, np.abs(limits))
    )
    h_lower = np.append(p.h_lower, np.full(len(quadrics.upper), -math.inf))
    return Problem(None, p.q, G, h, p.A, p.b, p.lb, p.ub, h_lower=h_lower, cones=p.cones)
