"""Scenarios through `solve_many`, on one process and on two."""

import time

import numpy as np

import sparseqp
from sparseqp import generators

from ._common import SMALL, require_optimal

# At the full size a scenario takes about 50 ms.
SIZE, SCENARIOS = (100, 8) if SMALL else (10_000, 200)


class Batch:
    def setup_cache(self):
        problem, rng = generators.portfolio(SIZE), np.random.default_rng(0)
        updates = [{"q": rng.permutation(problem.q)} for _ in range(SCENARIOS)]
        seconds = {}
        for workers in (1, 2):
            start = time.perf_counter()
            results = list(sparseqp.solve_many(problem, updates, workers=workers))
            seconds[workers] = time.perf_counter() - start
            for update, result in zip(updates, results, strict=True):
                require_optimal(problem.replace(**update), result)
        return seconds

    def track_seconds(self, seconds, workers):
        """Starting the workers is included."""
        return seconds[workers]

    def track_two_processes_over_one(self, seconds):
        """The inverse of the speed-up, as asv takes a rise for a regression."""
        return seconds[2] / seconds[1]

    track_seconds.params = ([1, 2],)
    track_seconds.param_names = ("workers",)
    track_seconds.unit = "seconds"
    track_two_processes_over_one.unit = "ratio"
