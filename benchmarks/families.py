"""Set-up and the whole solve, on every generator."""

import sparseqp
from sparseqp._problem import DATA_FIELDS

from ._common import OnEveryFamily, require_optimal


class Solve(OnEveryFamily):
    def setup(self, family, size):
        super().setup(family, size)
        self.result = None

    def teardown(self, family, size):
        # Here the check is neither timed nor counted in the peak of memory.
        if getattr(self, "result", None) is not None:
            require_optimal(self.problem, self.result)

    def _solve(self):
        self.result = sparseqp.solve(self.problem)
        return self.result

    def time_solve(self, family, size):
        self._solve()

    def peakmem_solve(self, family, size):
        self._solve()

    def track_iterations(self, family, size):
        return self._solve().iterations

    def track_factor_nonzeros(self, family, size):
        return self._solve().info.factor_nonzeros

    def track_error(self, family, size):
        result = self._solve()
        return max(result.primal_residual, result.dual_residual, result.gap)

    def track_cholmod_share(self, family, size):
        timings = self._solve().info.timings
        return timings.cholmod / timings.total

    track_iterations.unit = "iterations"
    track_factor_nonzeros.unit = "nonzeros"
    track_error.unit = "largest residual or gap"
    track_cholmod_share.unit = "share of the time"


class Preparation(OnEveryFamily):
    def setup(self, family, size):
        super().setup(family, size)
        self.data = {name: getattr(self.problem, name) for name in DATA_FIELDS}

    def time_problem(self, family, size):
        sparseqp.Problem(**self.data)

    def time_solver(self, family, size):
        sparseqp.Solver(self.problem)
