"""How much slower the plan's choice is than the best forced one, on each problem file given. Use a quiet machine.

A forced run is cut off once it is slower than the best so far, and is not started if its factor has far more flops.
"""

import itertools
import sys
from pathlib import Path

import sparseqp

CHOICES = list(
    itertools.product(("normal_dual", "normal_primal", "augmented"), ("amd", "metis"), ("blocked", "cholmod"))
)
# Problems that take less than this many seconds are not measured. Those under the second are timed three times.
SHORTEST, REPEATED = 0.05, 0.5
# No kernel does more flops in a second than this; and no solve has fewer factorizations.
MOST_FLOPS, FEWEST_FACTORIZATIONS = {"blocked": 3e11, "cholmod": 4e9}, 5


def seconds(problem, limit=None, **choice):
    """Of a solve, or infinity if it is not optimal within the limit."""
    result = sparseqp.solve(problem, time_limit=limit, **choice)
    total = result.info.timings.total if result.status == "optimal" else float("inf")
    return total, result.info


def best_of(problem, limit=None, **choice):
    total, info = seconds(problem, limit, **choice)
    return min([total] + [seconds(problem, limit, **choice)[0] for _ in range(2 if total < REPEATED else 0)]), info


def regret(name, problem):
    own, info = best_of(problem)
    if own < SHORTEST:
        return None
    best, winner, flops = own, (info.form, info.ordering, info.kernel), {}
    for form, ordering, kernel in CHOICES:
        # What one ordering or kernel showed of a form rules the others out, at half its flops.
        if FEWEST_FACTORIZATIONS * flops.get(form, 0) / 2 > best * MOST_FLOPS[kernel]:
            continue
        try:
            total, forced = best_of(
                problem, best, form=form, ordering=ordering, kernel=kernel, memory_limit=4 * info.factor_bytes + 1e8
            )
        except MemoryError:
            flops[form] = float("inf")
            continue
        flops[form] = forced.factor_flops if forced.timings.analyse < best else float("inf")
        if total < best:
            best, winner = total, (form, ordering, kernel)
    print(
        f"{name:20} {own:7.3f} s  {own / best:4.2f}  {info.form} {info.ordering} {info.kernel} | {' '.join(winner)}",
        flush=True,
    )
    return own / best


if __name__ == "__main__":
    regrets = [found for path in sys.argv[1:] if (found := regret(Path(path).stem, sparseqp.read(path)))]
    print(f"{len(regrets)} problems; the worst takes {max(regrets):.2f} times the best forced choice")
