"""Problems with cones: one long one, and many small ones of each kind."""

import sparseqp
from sparseqp.generators import CONE_FAMILIES

from ._common import REPEAT, SIZES, require_optimal
from ._counts import COUNTS, count_of


class Solve:
    params = (list(CONE_FAMILIES), SIZES[:3])
    param_names = ("family", "size")
    repeat, min_run_count = REPEAT, 1

    def setup(self, family, size, *_):
        self.problem, self.result = CONE_FAMILIES[family](size), None

    def teardown(self, family, size, *_):
        if self.result is not None:
            require_optimal(self.problem, self.result)

    def time_solve(self, family, size):
        self.result = sparseqp.solve(self.problem)

    def track_count(self, family, size, count):
        return count_of(count, self.time_solve, family, size)

    track_count.params, track_count.param_names = (*params, COUNTS), (*param_names, "count")
    track_count.unit = "count"
