"""The rule of `make bench`, on made-up samples."""

import math
from pathlib import Path

import numpy as np
import pytest

from scripts.bench import __main__ as bench
from scripts.bench.cases import CASES
from scripts.bench.turns import Failure
from sparseqp._compare import decision

BASE, WORK = Path("base"), Path("work")
COUNTS = {"iterations": 10, "solves": 100}


class Machine:
    """Stands in for `Turns`. Its speed swings twofold, each sample jitters by 8%, and one in ten is held up."""

    def __init__(self, seed, slowdowns=None, counts=COUNTS, broken=None):
        self.rng, self.slowdowns = np.random.default_rng(seed), slowdowns or {}
        self.counts, self.broken = counts, broken or {}

    def load(self, case):
        if case in self.broken:
            raise Failure(self.broken[case], "planted")
        self.factor = self.slowdowns.get(case, 1.0) * self.rng.uniform(0.97, 1.03)
        return COUNTS, self.counts

    def pairs(self, seconds, least):
        shape = (least, 2)
        speed, jitter = self.rng.uniform(1, 2, (least, 1)), self.rng.lognormal(0, 0.08, shape)
        delay = np.where(self.rng.random(shape) < 0.1, self.rng.uniform(1, 3, shape), 1.0)
        return (speed * jitter * delay * [1.0, self.factor]).tolist()

    def close(self):
        pass


def faults_on(machine, cases=CASES):
    faults, suspects = bench.screen(machine, cases, BASE)
    return faults + bench.confirm(machine, suspects)


def test_noise_alone_passes():
    assert not any(faults_on(Machine(seed)) for seed in range(100))


def test_one_case_slower_by_a_quarter_fails():
    found = [faults_on(Machine(seed, {CASES[3]: 1.25})) for seed in range(100)]
    assert sum(map(bool, found)) >= 90
    assert all(bench.label(CASES[3]) in fault for faults in found for fault in faults)


def test_a_slowdown_of_all_fails_without_confirming_each():
    assert len(faults_on(Machine(0, dict.fromkeys(CASES, 1.25)))) == bench.ENOUGH_SLOWER


def test_a_speed_up_passes():
    assert not faults_on(Machine(0, dict.fromkeys(CASES, 0.5), {"iterations": 5, "solves": 50}))


@pytest.mark.parametrize(
    ("ratios", "verdict"),
    [
        ([1.25] * 16, "slower"),
        ([1.25] * 14 + [0.3] * 2, "slower"),
        ([1.0] * 14 + [5.0] * 2, "ok"),
        ([1.1] * 16, "ok"),
        ([2.0] * 9 + [0.5] * 7, "unsure"),
        ([2.0] * 4, "unsure"),
    ],
)
def test_verdicts(ratios, verdict):
    assert decision.verdict(ratios) == verdict


def test_bounds_are_those_of_the_sign_test():
    # Of 16 fair coins, at most 2 are heads with chance 0.002, and at most 3 with 0.011.
    assert decision.median_bounds(range(1, 17)) == (3, 14)
    assert decision.median_bounds(range(1, 8)) == (0, math.inf)


def test_one_more_iteration_in_ten_fails_at_equal_times():
    [fault] = faults_on(Machine(0, counts={"iterations": 11, "solves": 101}), CASES[:1])
    assert fault.endswith("iterations 10 -> 11")


def test_only_the_base_may_fail_a_case_and_not_every_one():
    assert not faults_on(Machine(0, broken={CASES[0]: BASE}))
    assert faults_on(Machine(0, broken={CASES[0]: WORK}))
    assert faults_on(Machine(0, broken=dict.fromkeys(CASES, BASE)))
