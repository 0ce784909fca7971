"""The sizes, and the check that every benchmark's answer must pass."""

import os
from functools import lru_cache

import sparseqp
from sparseqp._compare.runs import fault_in
from sparseqp.generators import FAMILIES

from ._counts import counting

# Set by CI, which only needs to know that every benchmark runs and is right.
SMALL = bool(os.environ.get("SPARSEQP_BENCH_SMALL"))
SIZES = [100] if SMALL else [100, 1_000, 10_000, 100_000]
# The fill of these, or for `shortfall` the data, grows so that the next size would outlast all the rest.
LARGEST = dict.fromkeys(("cvxqp", "cont3d", "fem2d", "multiperiod", "shortfall"), 10_000)
# In each of asv's two rounds: one to five samples, and no more once they have taken half a second.
REPEAT = (1, 5, 0.5)


def is_run(family, size):
    return size <= LARGEST.get(family, size)


@lru_cache(maxsize=1)  # asv sets up again before every sample
def generated(family, size):
    if not is_run(family, size):
        raise NotImplementedError  # asv's sign to skip
    return FAMILIES[family](size)


class OnEveryFamily:
    params = (list(FAMILIES), SIZES)
    param_names = ("family", "size")
    repeat, min_run_count = REPEAT, 1  # a long call is its own warm-up

    def setup(self, family, size):
        self.problem = generated(family, size)


def fault_of(problem, answer):
    """Empty for a right optimum."""
    if answer.status != "optimal":
        return f"the status is {answer.status}"
    return (fault := fault_in(problem, answer)) and f"the answer is wrong: {fault}"


def require_optimal(problem, answer):
    if fault := fault_of(problem, answer):
        raise AssertionError(fault)


def figures_of(problem):
    """Of one solve. A fault is kept and not raised, so that it fails only its own problem's benchmarks."""
    with counting() as counts:
        result = sparseqp.solve(problem)
    timings = result.info.timings
    return counts | {
        "fault": fault_of(problem, result),
        "error": max(result.primal_residual, result.dual_residual, result.gap),
        "kernel_share": (timings.cholmod + timings.blocked) / timings.total,
        "seconds": timings.total,
    }
