"""Whether measurements show a regression. A ratio is the working tree's time over the base's, from one pair."""

import math
import statistics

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


def is_suspect(ratios):
    return statistics.median(ratios) > SUSPECT


def median_bounds(ratios):
    """By the sign test, which assumes nothing of the noise's shape. With too few pairs there are no bounds."""
    count, outside, chance = len(ratios), 0, 0.0
    while (chance := chance + math.comb(count, outside) / 2**count) <= RISK:
        outside += 1
    ordered = [0.0, *sorted(ratios), math.inf]
    return ordered[outside], ordered[-1 - outside]


def verdict(ratios):
    """One of "slower", "ok" and "unsure", which more pairs may settle."""
    low, high = median_bounds(ratios)
    if statistics.median(ratios) >= SLOWER and low > PROCESS_BIAS:
        return "slower"
    return "ok" if high < SLOWER else "unsure"


def grown_counts(base, new):
    return [name for name in new if new[name] > COUNT_GROWTH * base[name]]
