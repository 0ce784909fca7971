"""Families from partial differential equations on the unit square and cube."""

from __future__ import annotations

from functools import reduce

import numpy as np
import scipy.sparse as sp

from sparseqp._problem import Problem
from sparseqp._types import Sparse
from sparseqp.generators._family import random_source
from sparseqp.models._blocks import blocks, diagonal, identity, kron

# With a cold boundary this source heats the centre to 1.5 at most, so the limit can be met; the target pushes on it.
HEAT_SOURCE, TEMPERATURE_LIMIT, TARGET_TEMPERATURE = 20.0, 3.5, 3.2
CONTROL_LIMIT, CONTROL_COST = 10.0, 0.01


def cont2d(size: int, seed: int = 0) -> Problem:
    """Boundary control of Poisson's equation on a square, with limits on state and control, like CONT-050."""
    return _boundary_control(size, 2, random_source(size, seed))


def cont3d(size: int, seed: int = 0) -> Problem:
    """`cont2d` on a cube, where the fill is far heavier."""
    return _boundary_control(size, 3, random_source(size, seed))


def aug2d(size: int, seed: int = 0) -> Problem:
    """The nonnegative flow on a square grid that has a given divergence and is nearest a given field, like AUG2DCQP."""
    return _nearest_flow(size, 2, random_source(size, seed))


def aug3d(size: int, seed: int = 0) -> Problem:
    """`aug2d` on a cubic grid, like AUG3DCQP."""
    return _nearest_flow(size, 3, random_source(size, seed))


def _boundary_control(size: int, dimensions: int, rng: np.random.Generator) -> Problem:
    """Minimise ½∫(y − target)² + ½ α∮u² subject to −Δy = source inside and y = u on the boundary."""
    side = _side(size, dimensions, ends=2 * dimensions)
    spacing, nodes = 1.0 / (side + 1), side**dimensions
    divergence = _along_each_axis(_differences(side), dimensions)
    boundary = _along_each_axis(sp.csc_array((np.ones(2), ([0, side - 1], [0, 1])), shape=(side, 2)), dimensions)
    controls = boundary.shape[1]
    t = spacing * np.arange(1, side + 1)
    waves = [np.sin(np.pi * rng.uniform(1, 3) * t) for _ in range(dimensions)]
    target = TARGET_TEMPERATURE + 0.5 * reduce(np.multiply.outer, waves).ravel()
    cell = spacing**dimensions
    return Problem(
        diagonal(np.r_[np.full(nodes, cell), np.full(controls, CONTROL_COST * cell / spacing)]),
        np.r_[-cell * target, np.zeros(controls)],
        A=blocks([[divergence @ divergence.T, -boundary]]),
        b=HEAT_SOURCE * spacing**2,
        lb=0.0,
        ub=np.r_[np.full(nodes, TEMPERATURE_LIMIT), np.full(controls, CONTROL_LIMIT)],
        offset=0.5 * cell * float(target @ target),
    )


def _nearest_flow(size: int, dimensions: int, rng: np.random.Generator) -> Problem:
    divergence = _along_each_axis(_differences(_side(size / dimensions, dimensions, ends=1)), dimensions)
    edges = divergence.shape[1]
    field, feasible_flow = rng.standard_normal(edges), rng.uniform(0, 1, edges)
    return Problem(
        identity(edges), -field, A=divergence, b=divergence @ feasible_flow, lb=0.0, offset=0.5 * float(field @ field)
    )


def _side(count: float, dimensions: int, ends: int) -> int:
    """The side k for which kᵈ + ends·kᵈ⁻¹ is nearest to `count`."""
    sides = range(2, int(count ** (1 / dimensions)) + 2)
    return min(sides, key=lambda k: abs(k ** (dimensions - 1) * (k + ends) - count))


def _differences(side: int) -> Sparse:
    """Outflow less inflow at each of a line of nodes, from the side + 1 edges about them."""
    edges = identity(side + 1)
    return edges[1:, :] - edges[:-1, :]


def _along_each_axis(line: Sparse, dimensions: int) -> Sparse:
    """An operator on one line of nodes, applied along each axis of the grid, side by side."""
    side = line.shape[0]
    axes = [kron(kron(identity(side**d), line), identity(side ** (dimensions - 1 - d))) for d in range(dimensions)]
    return blocks([axes])
