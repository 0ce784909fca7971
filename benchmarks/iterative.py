"""The iterative kernel beside a complete factor, on solid meshes."""

import sparseqp
from sparseqp.generators import FAMILIES

from ._common import REPEAT, SMALL, require_optimal


class Solve:
    params = (["aug3d", "cont3d"], [2_000] if SMALL else [10_000, 30_000], ["iterative", "blocked"])
    param_names = ("family", "size", "kernel")
    repeat, min_run_count = REPEAT, 1

    def setup(self, family, size, kernel):
        self.problem, self.result = FAMILIES[family](size), None

    def teardown(self, family, size, kernel):
        if self.result is not None:
            require_optimal(self.problem, self.result)

    def time_solve(self, family, size, kernel):
        self.result = sparseqp.solve(self.problem, kernel=kernel)

    def peakmem_solve(self, family, size, kernel):
        self.time_solve(family, size, kernel)
