"""Families after the Maros–Meszaros set, each hard in its own way."""

from __future__ import annotations

import numpy as np

from sparseqp._problem import Problem
from sparseqp.generators._family import by_rows, random_source
from sparseqp.models._blocks import blocks, diagonal, identity

# As in BOYD1.
DENSE_ROWS = 18
# A row of `degenerate` draws this many entries from a window this wide, which keeps the fill linear in the size.
ROW_DRAWS, ROW_WINDOW = 5, 40


def cvxqp(size: int, seed: int = 0) -> Problem:
    """Minimise Σ ½ i (xᵢ + x₂ᵢ + x₃ᵢ)² subject to xᵢ + 2x₄ᵢ + 3x₅ᵢ = 6 for i ≤ n/2, and 0.1 ≤ x ≤ 10.

    Indices wrap around, so no ordering avoids heavy fill. Seed 0 is CVXQP1; other seeds shuffle the weights i.
    """
    rng = random_source(size, seed)
    i = np.arange(1, size + 1)
    sums = by_rows((np.outer(i, [1, 2, 3]) - 1) % size, np.ones(3), size)
    A = by_rows((np.outer(i[: size // 2], [1, 4, 5]) - 1) % size, np.array([1.0, 2.0, 3.0]), size)
    P = sums.T @ diagonal(rng.permutation(i) if seed else i) @ sums
    return Problem(P, np.zeros(size), A=A, b=6.0, lb=0.1, ub=10.0)


def liswet(size: int, seed: int = 0) -> Problem:
    """The convex sequence nearest to noisy samples of t².

    The factor is a narrow band, but second differences have a condition number of order size².
    """
    rng = random_source(size, seed)
    samples = np.linspace(0.0, 1.0, size) ** 2 + rng.uniform(-0.1, 0.1, size)
    concavity = by_rows(np.arange(size - 2)[:, None] + np.arange(3), np.array([-1.0, 2.0, -1.0]), size)
    return Problem(identity(size), -samples, concavity, 0.0, offset=0.5 * float(samples @ samples))


def boyd(size: int, seed: int = 0) -> Problem:
    """A separable objective over x ≥ 0, under a few dense equalities whose scales span four orders of magnitude."""
    rng = random_source(size, seed)
    rows = min(DENSE_ROWS, size // 2)
    A = np.logspace(-1, 3, rows)[:, None] * rng.uniform(-0.5, 1.0, (rows, size))
    curvature = 10.0 ** rng.uniform(-1, 1, size)
    return Problem(diagonal(curvature), rng.standard_normal(size), A=A, b=A @ rng.uniform(0, 1, size), lb=0.0)


def degenerate(size: int, seed: int = 0) -> Problem:
    """Nearly a linear program in standard form, with dependent rows and a planted degenerate optimum.

    A quarter of the variables are positive there, fewer than there are rows; another quarter are zero with a zero
    multiplier. One variable in twenty has curvature.
    """
    rng = random_source(size, seed)
    rows = size // 2
    columns = (2 * np.arange(rows)[:, None] + rng.integers(ROW_WINDOW, size=(rows, ROW_DRAWS))) % size
    drawn = by_rows(columns, rng.choice([-2.0, -1.0, 1.0, 2.0], columns.shape), size)
    neighbours = rng.integers(rows - 1, size=(size // 20 + 1, 1)) + np.arange(2)
    A = blocks([[drawn], [by_rows(neighbours, np.ones(2), rows) @ drawn]])
    quarter = rng.permutation(size) % 4
    x = np.where(quarter == 0, rng.uniform(1, 2, size), 0.0)
    reduced_cost = np.where(quarter >= 2, rng.uniform(1, 2, size), 0.0)
    P = diagonal(np.arange(size) % 20 == 0)
    return Problem(P, reduced_cost - P @ x - A.T @ rng.standard_normal(A.shape[0]), A=A, b=A @ x, lb=0.0)
