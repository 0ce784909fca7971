"""Equilibration, by powers of two so that it adds no rounding error."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._base.saddle import hessian_diagonal
from sparseqp._base.vectors import mean_magnitude
from sparseqp._prepare.equilibration import balance_means, balance_norms, round_to_powers, row_maxima, scale_in_place
from sparseqp._prepare.standard import Standard
from sparseqp._types import Saddle, Vector

# Sweeps that bring the mean magnitude in each row and column of C to 1. Unlike the largest entries, the means have
# one balance, whatever units the rows and columns came in; unlike logarithms, they ignore stray tiny entries.
MEAN_SWEEPS = 12
# Ruiz's sweeps then bring in P; each halves the logarithm of every column's largest entry.
RUIZ_SWEEPS = 3
# Both kinds stop once no scale would move by more than this factor.
SETTLED = 2.0
# A change of units is taken out ever faster. Sweeps that move nearly as far as the one before are raising entries that
# are small by nature, such as the powers of a time step, and would spread the variables over many orders.
# Or they are slow to take out wild units. So their result is kept only if it evens out the objective's entries too.
DRIFTING = 0.8
# An entry of C this far below a typical one is what rounding left of a zero. A row or column of such entries would
# be blown up by as much, so they steer nothing.
NOISE_ENTRY = 1e-13


class Scaling:
    """K becomes E K E for a diagonal E. So x = E x̂ and a row's w = E ŵ, while C x and z_box scale inversely."""

    def __init__(self, saddle: Saddle, overwrite: bool = False, scales: Vector | None = None) -> None:
        n, scales = len(saddle.split), equilibrate(saddle) if scales is None else scales
        self.saddle = saddle if overwrite else saddle.with_data(saddle.K.data.copy())
        scale_in_place(self.saddle.K, scales)
        scales[n:] = 1 / scales[n:]
        self.of_values, self.of_x = scales, scales[:n]  # (x, C x) = of_values · v̂, and w = ŵ / of_values
        self.typical = mean_magnitude(self.of_x) or 1.0

    def apply_in_place(self, problem: Standard) -> Standard:
        """The scaled problem, which takes over the limits of this one."""
        _, q, lower, upper, cones = problem
        lower /= self.of_values
        upper /= self.of_values
        return Standard(self.saddle, q * self.of_x, lower, upper, cones)

    def scale_guess(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        return x / self.of_x, w * self.of_values

    def undo(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        return x * self.of_x, w / self.of_values


def equilibrate(saddle: Saddle, cost: Vector | None = None, of_x: Vector | None = None) -> Vector:
    """The sweeps start from these scales of the variables, if any are known."""
    n, scales = len(saddle.split), np.ones(saddle.size)
    if of_x is not None:
        scales[:n] = of_x
    noise = NOISE_ENTRY * _typical_entry(saddle)
    moved, curvature, before_drift = math.inf, hessian_diagonal(saddle)[0], None
    for _ in range(MEAN_SWEEPS):
        moved, before = balance_means(saddle, scales, noise), moved
        if not moved >= SETTLED:
            break
        if before_drift is None and moved >= DRIFTING * before:
            before_drift = scales.copy()
    if before_drift is not None:
        entries = [np.sqrt(np.abs(curvature[:n])), *([] if cost is None else [np.abs(cost)])]
        scales = min(before_drift, scales, key=lambda each: sum(_spread(part * each[:n]) for part in entries))
    # Raising all variables and lowering all rows leaves C alone and scales P: that takes out the objective's unit.
    curvature = curvature * scales * scales
    if len(curvature := np.abs(curvature[(curvature != 0) & np.isfinite(curvature)])):
        root = math.exp(np.log(curvature).mean() / 2)
        scales[:n] *= 1 / root
        scales[n:] *= root
    for _ in range(RUIZ_SWEEPS):
        if balance_norms(saddle, scales, noise) <= SETTLED:
            break
    round_to_powers(scales)
    return scales


def _spread(magnitudes: Vector) -> float:
    """The squared deviations of their logarithms, zeros apart."""
    logs = np.log(magnitudes[magnitudes > 0])
    return float(logs.var()) * len(logs) if len(logs) else 0.0


def _typical_entry(saddle: Saddle) -> float:
    """The upper quartile of the rows' largest entries, which neither many noise rows nor a few huge ones move."""
    maxima = row_maxima(saddle)
    place = 3 * len(maxima) // 4
    if not len(maxima):
        return 0.0
    maxima.partition(place)
    return maxima.item(place)
