"""The sizes, and the check that every benchmark's answer must pass."""

import os

from sparseqp._compare.runs import fault_in
from sparseqp.generators import FAMILIES

# Set by CI, which only needs to know that every benchmark runs and is right.
SMALL = bool(os.environ.get("SPARSEQP_BENCH_SMALL"))
SIZES = [100] if SMALL else [100, 1_000, 10_000, 100_000]
# The fill of these grows so fast that the next size would outlast all the rest.
LARGEST = {"cvxqp": 10_000, "cont3d": 10_000}


class OnEveryFamily:
    params = (list(FAMILIES), SIZES)
    param_names = ("family", "size")

    def setup(self, family, size):
        if size > LARGEST.get(family, size):
            raise NotImplementedError  # asv's sign to skip
        self.problem = FAMILIES[family](size)


def require_optimal(problem, answer):
    if answer.status != "optimal":
        raise AssertionError(f"the status is {answer.status}")
    if fault := fault_in(problem, answer):
        raise AssertionError(f"the answer is wrong: {fault}")
