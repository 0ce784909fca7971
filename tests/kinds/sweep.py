"""Solves many models of each kind: `python -m tests.kinds.sweep COUNT [FIRST_SEED] [KIND...]`."""

import sys
from collections import defaultdict

import numpy as np

import sparseqp

from . import curved, linear

KINDS = {kind.__name__: kind for kind in (*linear.KINDS, *curved.KINDS)}
# A run that is right after more steps than this crawls.
CRAWL = 100


def outcome(known, result):
    if result.status in ("stalled", "iteration_limit"):
        return "stall"
    if result.status != known.status:
        return "wrong"
    if known.objective is not None:
        allowed = known.tolerance * max(abs(known.objective), known.scale)
        if not abs(result.objective - known.objective) <= allowed:
            return "wrong"
    return "crawl" if result.iterations > CRAWL else "right"


def sweep(name, models):
    """`models` has one for each seed. Returns whether all were right."""
    seeds, steps = defaultdict(list), []
    for seed, known in models.items():
        result = sparseqp.solve(known.problem, threads=1)
        seeds[outcome(known, result)].append(seed)
        steps.append(result.iterations)
    faults = "".join(f"; {len(found)} {word}, as seeds {found[:6]}" for word, found in seeds.items() if word != "right")
    effort = f"in {np.mean(steps):.0f} steps, at most {max(steps)}"
    print(f"{name}: {len(seeds['right'])} of {len(steps)} right, {effort}{faults}")
    return not faults


if __name__ == "__main__":
    count, first, *names = sys.argv[1:] if len(sys.argv) > 2 else (sys.argv[1], 0)
    seeds = range(int(first), int(first) + int(count))
    outcomes = [sweep(name, {s: KINDS[name](np.random.default_rng(s)) for s in seeds}) for name in names or KINDS]
    sys.exit(not all(outcomes))
