"""The t of −t ≤ y ≤ t, for which one row and a bound will do: |y| = −y + 2 s, with s ≥ y and s ≥ 0.

In general the rows are ρ y + b t and y + a t, with y for the rest of the second. Let s = γ (t + y / a) take the place
of t, for γ = ρ a / (ρ a − b). The second row is then a s / γ, a bound. The first is (ρ y + b s) / γ, so its limits are
scaled and its entries stay. The cost q t becomes q s / γ − q y / a.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._prepare.presolve.columns.free_columns import PENALTY
from sparseqp._prepare.presolve.columns.kinks import kinks
from sparseqp._prepare.presolve.graph import gather
from sparseqp._prepare.presolve.work import FEW_NODES, Work
from sparseqp._prepare.standard import recession
from sparseqp._types import EPSILON, Indices, Mask, Vector

# Within this share of the terms of y, t is at the tip of the V. A large cost would magnify what rounding leaves there.
AT_THE_TIP = 32 * EPSILON


class Kinks(NamedTuple):
    columns: Indices
    firsts: Indices
    seconds: Indices
    a: Vector
    b: Vector
    rho: Vector

    def only(self, wanted: Mask) -> Kinks:
        return Kinks._make(each[wanted] for each in self)


class AbsoluteValues:
    def __init__(self, work: Work, found: Kinks) -> None:
        columns, firsts, seconds, a, b, rho = self.kinks = found
        self.rests, is_in_rest = work.columns(seconds), work.alive.copy()
        is_in_rest[columns] = False
        self.rests.data[~is_in_rest[self.rests.indices]] = 0.0
        self.gamma = gamma = rho * a / (rho * a - b)

        costs, errors = work.q[columns], work.cost_noise[columns]
        work.substitute(seconds, -costs / a)
        work.q[columns], work.cost_noise[columns] = costs / gamma, errors / gamma
        work.lower[columns], work.upper[columns] = least, most = _range(work, seconds, gamma / a)
        work.noise[columns] = np.abs(gamma / a) * work.noise[seconds]
        for of_nodes in (work.lower, work.upper, work.noise):
            of_nodes[firsts] *= gamma
        below, above = _range(work, firsts, -1 / (rho * a))
        self.bounds = least + below, most + above  # those that the rows imply, as t = s − (ρ y + b s) / (ρ a)
        work.remove(seconds)

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        columns, firsts, seconds, a, _, _ = self.kinks
        least, most = map(recession, self.bounds) if ray else self.bounds
        t = x[columns] / self.gamma - gather(self.rests, x, w) / a
        noise = AT_THE_TIP * gather(self.rests.with_data(np.abs(self.rests.data)), np.abs(x), w) / np.abs(a)
        x[columns] = np.where(t <= least + noise, least, np.where(t >= most - noise, most, t))
        w[firsts] *= self.gamma
        w[seconds], w[columns] = w[columns] * self.gamma / a, 0.0

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        columns, firsts, seconds, a, _, rho = self.kinks
        x[columns] = self.gamma * (x[columns] + gather(self.rests, x, w) / a)
        w[firsts] = w[firsts] / self.gamma - w[columns] / (rho * a)
        w[columns] += w[seconds] * a / self.gamma

    def repeat(self, work: Work) -> AbsoluteValues:
        return AbsoluteValues(work, self.kinks)


def halve_absolute_values(work: Work) -> AbsoluteValues | None:
    state = (work.removable, work.alive, work.in_C, work.in_P, work.curvature, work.lower, work.upper)
    found = Kinks(*kinks(work.saddle, *state))
    if len(found.columns) > FEW_NODES:
        found = _without_penalties(work, found)
    return AbsoluteValues(work, found) if len(found.columns) > FEW_NODES else None


def _without_penalties(work: Work, found: Kinks) -> Kinks:
    """Moved onto y, a penalty would take the digits of all other costs."""
    most = PENALTY * largest(np.delete(work.q, found.columns))
    pushes = np.abs(work.q[found.columns] / found.a)
    if not most or largest(pushes) * largest(work.K.data) <= most:
        return found
    rows = work.columns(found.seconds)
    return found.only(pushes * np.maximum.reduceat(np.abs(rows.data), rows.indptr[:-1]) <= most)


def _range(work: Work, rows: Indices, factors: Vector) -> tuple[Vector, Vector]:
    """Of these rows, times the factors."""
    ends = factors * work.lower[rows], factors * work.upper[rows]
    return np.minimum(*ends), np.maximum(*ends)
