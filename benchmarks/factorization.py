"""The linear algebra alone, replayed from a real solve so that the form, ordering and values are the solver's own."""

import copy
from unittest import mock

import sparseqp
from sparseqp._kkt import NewtonSystem

from ._common import SIZES, OnEveryFamily, require_optimal


class Recording:
    """How a solve built its Newton system, and what it factored at each step."""

    def __init__(self, problem):
        self.steps, build, factor = [], NewtonSystem.__init__, NewtonSystem.factor

        def note_build(system, *args, **keywords):
            self.analyse = lambda: NewtonSystem(*args, **keywords)
            self.steps.clear()
            build(system, *args, **keywords)

        def note_factor(system, *args, **keywords):
            self.steps.append(copy.deepcopy((args, keywords)))  # the solver writes over its vectors
            return factor(system, *args, **keywords)

        with mock.patch.multiple(NewtonSystem, __init__=note_build, factor=note_factor):
            require_optimal(problem, sparseqp.solve(problem, polish=False))

    def factor(self, system, step):
        args, keywords = self.steps[step]
        system.factor(*args, **keywords)


class Refactorization(OnEveryFamily):
    def setup(self, family, size):
        super().setup(family, size)
        self.recording = Recording(self.problem)
        self.system = self.recording.analyse()
        self.recording.factor(self.system, 0)  # the first also allocates the factor

    def time_refactor(self, family, size):
        self.recording.factor(self.system, len(self.recording.steps) // 2)


class AnalysisReuse(OnEveryFamily):
    """All the factorizations of one solve, on one analysis or on a new one each."""

    params = (["cvxqp", "cont2d", "liswet", "control"], SIZES[:3], ["once", "every_step"])
    param_names = ("family", "size", "analysis")

    def setup(self, family, size, analysis):
        super().setup(family, size)
        self.recording = Recording(self.problem)

    def time_factorizations(self, family, size, analysis):
        for step in range(len(self.recording.steps)):
            if step == 0 or analysis == "every_step":
                system = self.recording.analyse()
            self.recording.factor(system, step)
