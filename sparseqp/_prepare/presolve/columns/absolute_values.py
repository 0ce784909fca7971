"""The t of −t ≤ y ≤ t, for which one row and a bound will do: |y| = −y + 2 s, with s ≥ y and s ≥ 0.

In general the rows are ρ y + b t and y + a t, with y for the rest of the second. Let s = γ (t + y / a) take the place
of t, for γ = ρ a / (ρ a − b). The second row is then a s / γ, a bound. The first is (ρ y + b s) / γ, so its limits are
scaled and its entries stay. The cost q t becomes q s / γ − q y / a.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._prepare.presolve.columns.kinks import kinks
from sparseqp._prepare.presolve.graph import gather
from sparseqp._prepare.presolve.work import FEW_NODES, Work
from sparseqp._prepare.standard import recession
from sparseqp._types import Indices, Vector

# On the flatter arm of the V, the cost is a difference of terms that are larger by the ratio of the slopes.
WIDEST_SLOPES = 1e3


class Kinks(NamedTuple):
    columns: Indices
    firsts: Indices
    seconds: Indices
    entries: Vector  # a
    shares: Vector  # γ, which is between 0 and 1


class AbsoluteValues:
    def __init__(self, work: Work, found: Kinks) -> None:
        columns, firsts, seconds, entries, shares = self.kinks = found
        self.rests, self.bounds = work.columns(seconds), (work.lower[columns], work.upper[columns])
        is_in_rest = work.alive.copy()
        is_in_rest[columns] = False
        self.rests.data[~is_in_rest[self.rests.indices]] = 0.0

        costs, errors, factors = work.q[columns], work.cost_noise[columns], shares / entries
        work.substitute(seconds, -costs / entries)
        work.q[columns], work.cost_noise[columns] = costs / shares, errors / shares
        ends = factors * work.lower[seconds], factors * work.upper[seconds]
        work.lower[columns], work.upper[columns] = np.minimum(*ends), np.maximum(*ends)
        work.noise[columns] = np.abs(factors) * work.noise[seconds]
        for of_nodes in (work.lower, work.upper, work.noise):
            of_nodes[firsts] *= shares
        work.remove(seconds)

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        columns, firsts, seconds, entries, shares = self.kinks
        lb, ub = map(recession, self.bounds) if ray else self.bounds
        x[columns] = np.minimum(np.maximum(x[columns] / shares - gather(self.rests, x, w) / entries, lb), ub)
        w[firsts] *= shares
        w[seconds], w[columns] = w[columns] * shares / entries, 0.0

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        """A bound of t is met only at the tip of the V, where that of s is too."""
        columns, firsts, seconds, entries, shares = self.kinks
        x[columns] = shares * (x[columns] + gather(self.rests, x, w) / entries)
        w[firsts] /= shares
        w[columns] += w[seconds] * entries / shares

    def repeat(self, work: Work) -> AbsoluteValues:
        return AbsoluteValues(work, self.kinks)


def halve_absolute_values(work: Work) -> AbsoluteValues | None:
    state = (work.removable, work.alive, work.in_C, work.in_P, work.curvature, work.lower, work.upper)
    found = Kinks(*kinks(work.saddle, *state, WIDEST_SLOPES))
    return AbsoluteValues(work, found) if len(found.columns) > FEW_NODES else None
