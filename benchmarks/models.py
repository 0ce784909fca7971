"""Models on tall dense tables, whose cost should be that of one QR factorization."""

import timeit

import numpy as np
from scipy.optimize import nnls

from sparseqp import models

from ._common import REPEAT, SMALL, require_optimal
from ._counts import COUNTS, count_of

SAMPLES, FEATURES = (500, 10) if SMALL else (20_000, 100)
REPEATS = 5
# Of coefficients of about unit size, from two solvers that both end on an active set.
AGREEMENT = 1e-6


class TallTable:
    repeat = REPEAT

    def setup(self, *_):
        rng = np.random.default_rng(0)
        self.X = rng.standard_normal((SAMPLES, FEATURES))
        self.y = self.X @ rng.standard_normal(FEATURES) + rng.standard_normal(SAMPLES)
        fit, portfolio = models.least_squares(self.X, self.y, lb=0), models.least_risk(self.X)
        for answer in fit, portfolio:
            require_optimal(answer.problem, answer.result)
        np.testing.assert_allclose(fit.coefficients, nnls(self.X, self.y)[0], atol=AGREEMENT)

    def time_nonnegative_least_squares(self):
        models.least_squares(self.X, self.y, lb=0)

    def time_least_risk(self):
        models.least_risk(self.X)

    def track_time_over_scipys_nnls(self):
        ours = min(timeit.repeat(self.time_nonnegative_least_squares, number=1, repeat=REPEATS))
        return ours / min(timeit.repeat(lambda: nnls(self.X, self.y), number=1, repeat=REPEATS))

    def track_count(self, count):
        return count_of(count, self.time_nonnegative_least_squares)

    track_count.params, track_count.param_names, track_count.unit = (COUNTS,), ("count",), "count"
    track_time_over_scipys_nnls.unit = "ratio"
