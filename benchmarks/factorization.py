"""The linear algebra alone: replayed from a real solve, and kernel beside kernel."""

from functools import lru_cache

import numpy as np

import sparseqp
from sparseqp._base.machine import usable_cores
from sparseqp._base.threads import Threads
from sparseqp._kkt import NewtonSystem
from sparseqp._linsolve.protocol import Tally

from ._common import SIZES, OnEveryFamily, generated, require_optimal
from ._kernels import KERNELS, definite_matrix

# A kernel's residual may be this share of the terms that it is summed from. Rounding leaves far less.
BACKWARD_ERROR = 1e-10


class Recording:
    """How a solve built its Newton system, and what it factored at each step: the solver's own form and values."""

    def __init__(self, problem):
        def note(_):
            system = solver._prepared.system
            self.steps.append((system.diagonal.copy(), system._balance))

        self.steps, solver = [], sparseqp.Solver(problem, polish=False, callback=note)
        require_optimal(problem, solver.solve())
        self._scaled, self._settings = solver._prepared.scaled, solver.settings

    def analyse(self):
        return NewtonSystem(self._scaled.saddle, (self._scaled.lower, self._scaled.upper), self._settings, Tally())

    def factor(self, system, step):
        with Threads(usable_cores()):
            system.factor(*self.steps[step])


# These are kept, as asv sets up again before every sample.
@lru_cache(maxsize=1)
def recorded(family, size):
    return Recording(generated(family, size))


@lru_cache(maxsize=1)
def analysed(family, size):
    recording = recorded(family, size)
    recording.factor(system := recording.analyse(), 0)  # the first also allocates the factor
    return system


@lru_cache(maxsize=1)
def checked_kernel(family, size, kernel):
    matrix = definite_matrix(generated(family, size))
    rhs = np.random.default_rng(0).standard_normal(matrix.shape[0])
    factor, solve = KERNELS[kernel](matrix, rhs)
    factor()
    x = solve()
    assert abs(matrix @ x - rhs).max() <= BACKWARD_ERROR * (abs(matrix) @ abs(x)).max()
    return factor, solve


class Refactorization(OnEveryFamily):
    def setup(self, family, size):
        self.recording, self.system = recorded(family, size), analysed(family, size)

    def time_refactor(self, family, size):
        self.recording.factor(self.system, len(self.recording.steps) // 2)


class AnalysisReuse(OnEveryFamily):
    """All the factorizations of one solve, on one analysis or on a new one each."""

    params = (["cvxqp", "cont2d", "liswet", "control"], SIZES[:3], ["once", "every_step"])
    param_names = ("family", "size", "analysis")

    def setup(self, family, size, analysis):
        self.recording = recorded(family, size)

    def time_factorizations(self, family, size, analysis):
        for step in range(len(self.recording.steps)):
            if step == 0 or analysis == "every_step":
                system = self.recording.analyse()
            self.recording.factor(system, step)


class Kernels(OnEveryFamily):
    """From a narrow band to heavy fill. The matrices are definite, as CHOLMOD's supernodal kernel takes no others."""

    params = (["control", "aug2d", "cont2d", "cont3d"], SIZES[1:] or SIZES, list(KERNELS))
    param_names = ("family", "size", "kernel")

    def setup(self, family, size, kernel):
        self.factor, self.solve = checked_kernel(family, size, kernel)

    def time_factor(self, family, size, kernel):
        with Threads(usable_cores()):
            self.factor()

    def time_solve(self, family, size, kernel):
        with Threads(usable_cores()):
            self.solve()
