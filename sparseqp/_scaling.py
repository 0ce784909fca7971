"""Equilibration, by powers of two so that it adds no rounding error."""

from __future__ import annotations

import numpy as np

from sparseqp._kernels.saddle import centre_exponents, hessian_diagonal, scaled_norms, scaled_values
from sparseqp._standard import Standard
from sparseqp._types import Saddle, Vector

# Sweeps that centre the logarithms of C. Unlike norms, these see through any rescaling of rows and columns.
CENTRING_SWEEPS = 6
# Ruiz's sweeps, each of which halves the logarithm of every column's largest entry.
RUIZ_SWEEPS = 3
# Both kinds stop once no scale would move by more than this many powers of two.
SETTLED = 1.0
PWEIGHT = 0


class Scaling:
    """K becomes E K E for a diagonal E. So x = E x̂ and a row's w = E ŵ, while C x and z_box scale inversely."""

    def __init__(self, saddle: Saddle) -> None:
        n, self.scales = saddle.variables, _equilibrate(saddle)
        self.of_values = np.concatenate([self.scales[:n], 1 / self.scales[n:]])  # v = of_values · v̂, w = ŵ / of_values
        self.saddle = saddle.with_data(scaled_values(saddle.K, self.scales))

    def apply(self, problem: Standard) -> Standard:
        q = problem.q * self.scales[: len(problem.q)]
        return Standard(self.saddle, q, problem.lower / self.of_values, problem.upper / self.of_values)

    def carry(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        return x / self.scales[: len(x)], w * self.of_values

    def undo(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        return x * self.scales[: len(x)], w / self.of_values


def _equilibrate(saddle: Saddle) -> Vector:
    n, exponents = saddle.variables, np.zeros(saddle.size)
    for _ in range(CENTRING_SWEEPS):
        if centre_exponents(saddle, exponents) < SETTLED:
            break
    # Raising all variables and lowering all rows leaves C alone and scales P: that takes out the objective's unit.
    curvature = hessian_diagonal(saddle)[0][:n]
    if len(curved := (curvature > 0).nonzero()[0]):
        shift = float((np.log2(curvature[curved]) / 2 + exponents[curved]).sum()) / len(curved) + PWEIGHT
        exponents[:n] -= shift
        exponents[n:] += shift
    scales = np.exp2(exponents)
    for _ in range(RUIZ_SWEEPS):
        norms = scaled_norms(saddle.K, scales)
        scales /= np.sqrt(norms)
        if norms.max(initial=1.0) <= 4**SETTLED and norms.min(initial=1.0) >= 4**-SETTLED:
            break
    return np.exp2(np.rint(np.log2(scales)))
