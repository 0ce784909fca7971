"""The family from finite elements, whose mass matrix couples the variables in P."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp._problem import Problem
from sparseqp._types import Sparse, Vector
from sparseqp.generators._family import random_source
from sparseqp.models._blocks import block_diagonal, blocks, times

# How far a node strays from its grid point along each axis, in spacings. Below a quarter no triangle turns over.
JITTER = 0.2
# The target has height 1 and needs a source of 2π² or more, so the optimum meets both limits.
STATE_LIMIT, SOURCE_LIMIT = 0.5, 25.0
# Small enough that the limits, not the cost, hold the source back.
SOURCE_COST = 1e-4


def fem2d(size: int, seed: int = 0) -> Problem:
    """Distributed control of Poisson's equation, by linear elements on an irregular mesh of the unit square.

    Minimise ½∫(y − target)² + ½ α∫u² subject to −Δy = u, y = 0 on the boundary, and limits on y and u.
    """
    rng = random_source(size, seed)
    points, triangles, inner = _mesh(round(math.sqrt(size / 2)), rng)
    stiffness, mass = (M[inner, :][:, inner] for M in _assemble(points, triangles))
    target = np.sin(np.pi * rng.uniform(1, 2, 2) * points[inner]).prod(axis=1)
    limits, weighted = np.repeat([STATE_LIMIT, SOURCE_LIMIT], len(inner)), times(mass, target)
    return Problem(
        block_diagonal(mass, SOURCE_COST * mass),
        np.r_[-weighted, np.zeros(len(inner))],
        A=blocks([[stiffness, -mass]]),
        b=0.0,
        lb=-limits,
        ub=limits,
        offset=0.5 * float(target @ weighted),
    )


def _mesh(side: int, rng: np.random.Generator) -> tuple[Vector, NDArray[np.int64], NDArray[np.int64]]:
    """The points, each triangle's corners, and the side² points that are not on the boundary."""
    node = np.arange((side + 2) ** 2).reshape(side + 2, side + 2)
    inner = node[1:-1, 1:-1].ravel()
    points = np.column_stack(np.divmod(node.ravel(), side + 2)).astype(np.float64)
    points[inner] += rng.uniform(-JITTER, JITTER, (len(inner), 2))
    a, b, c, d = (corner.ravel() for corner in (node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]))
    return points / (side + 1), np.r_[np.c_[a, b, c], np.c_[a, c, d]], inner


def _assemble(points: Vector, triangles: NDArray[np.int64]) -> tuple[Sparse, Sparse]:
    """∫∇φᵢ·∇φⱼ and ∫φᵢφⱼ. The gradient of φᵢ is the edge opposite corner i, turned, over twice the area."""
    edges = points[triangles[:, [2, 0, 1]]] - points[triangles[:, [1, 2, 0]]]
    area = 0.5 * np.abs(np.linalg.det(edges[:, :2]))[:, None, None]
    places = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()

    def summed(local: Vector) -> Sparse:
        return sp.csc_array((local.ravel(), places), shape=(len(points), len(points)))

    return summed(edges @ edges.transpose(0, 2, 1) / (4 * area)), summed(area * (1 + np.eye(3)) / 12)
