"""Set-up and the whole solve, on every generator."""

from itertools import product

import sparseqp
from sparseqp._fields import DATA_FIELDS

from ._common import SIZES, OnEveryFamily, figures_of, generated, is_run, require_optimal
from ._counts import COUNTS


class Solve(OnEveryFamily):
    def setup(self, family, size):
        super().setup(family, size)
        self.result = None

    def teardown(self, family, size):
        # Here the check is neither timed nor counted in the peak of memory.
        if getattr(self, "result", None) is not None:
            require_optimal(self.problem, self.result)

    def time_solve(self, family, size):
        self.result = sparseqp.solve(self.problem)

    def peakmem_solve(self, family, size):
        self.result = sparseqp.solve(self.problem)


class SolveByCholmod(Solve):
    """`auto` seldom picks this kernel, so no other solve would show it slowing."""

    params = (OnEveryFamily.params[0], SIZES[:3])

    def time_solve(self, family, size):
        self.result = sparseqp.solve(self.problem, kernel="cholmod")

    def peakmem_solve(self, family, size):
        self.time_solve(family, size)


class Work:
    """All the figures of a problem come from one solve."""

    params, param_names = OnEveryFamily.params, OnEveryFamily.param_names

    def setup_cache(self):
        return {case: figures_of(generated(*case)) for case in product(*self.params) if is_run(*case)}

    def setup(self, figures, family, size, *_):
        if not is_run(family, size):
            raise NotImplementedError
        self.figures = figures[family, size]
        assert not self.figures["fault"], self.figures["fault"]

    def track_count(self, figures, family, size, count):
        return self.figures[count]

    def track_error(self, figures, family, size):
        return self.figures["error"]

    def track_kernel_share(self, figures, family, size):
        return self.figures["kernel_share"]

    track_count.params, track_count.param_names = (*params, COUNTS), (*param_names, "count")
    track_count.unit = "count"
    track_error.unit = "largest residual or gap"
    track_kernel_share.unit = "share of the time"


class Preparation(OnEveryFamily):
    def setup(self, family, size):
        super().setup(family, size)
        self.data = {name: getattr(self.problem, name) for name in DATA_FIELDS}

    def time_problem(self, family, size):
        sparseqp.Problem(**self.data)

    def time_solver(self, family, size):
        sparseqp.Solver(self.problem)
