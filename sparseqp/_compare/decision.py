"""Whether measurements show a regression, for `make bench` and for a stored baseline. A ratio is new time over old."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

# A slowdown of 1.25 must fail and none must pass, so the line is drawn between them.
SLOWER = 1.15
# The first look is brief, so a lower median already earns a second.
SUSPECT = 1.08
# Two processes of the same code can differ by a few percent for life, by their layout in memory.
PROCESS_BIAS = 1.05
# The chance that the true median lies beyond either of its bounds. It is small, as every run makes many tests.
RISK = 0.005
# Counts have no noise. This much growth lets a change of rounding add a solve or two to a hundred.
COUNT_GROWTH = 1.02


class Estimate(NamedTuple):
    """A median, between its bounds."""

    middle: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Sequence[float]) -> Estimate:
        return cls(median(values), *median_bounds(values))

    def over(self, other: Estimate) -> Estimate:
        """For measurements that were not made in pairs. Their errors are independent, so they add in squares."""
        (below, above), (other_below, other_above) = self.errors, other.errors
        middle = self.middle / other.middle
        down, up = math.hypot(below, other_above), math.hypot(above, other_below)
        return Estimate(middle, middle * math.exp(-down), middle * math.exp(up))

    @property
    def errors(self) -> tuple[float, float]:
        """Down and up, as logarithms."""
        return math.log(self.middle / self.low) if self.low else math.inf, math.log(self.high / self.middle)

    @property
    def verdict(self) -> str:
        """Of a ratio: "slower", "ok", or "unsure", which more measurements may settle."""
        if self.middle >= SLOWER and self.low > PROCESS_BIAS:
            return "slower"
        return "ok" if self.high < SLOWER else "unsure"


def is_suspect(ratios: Sequence[float]) -> bool:
    return median(ratios) > SUSPECT


def median_bounds(values: Sequence[float]) -> tuple[float, float]:
    """By the sign test, which assumes nothing of the noise's shape. With too few values there are no bounds."""
    count, outside, chance = len(values), 0, 0.0
    while (chance := chance + math.comb(count, outside) / 2**count) <= RISK:
        outside += 1
    ordered = [0.0, *sorted(values), math.inf]
    return ordered[outside], ordered[-1 - outside]


def verdict(ratios: Sequence[float]) -> str:
    return Estimate.of(ratios).verdict


def grown_counts(base: Mapping[str, int], new: Mapping[str, int], growth: float = COUNT_GROWTH) -> list[str]:
    return [name for name in new if name in base and new[name] > growth * base[name]]
