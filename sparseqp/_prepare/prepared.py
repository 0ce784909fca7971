"""Set-up: presolve, scale and analyse a problem, reusing whatever an earlier set-up still has right."""

from __future__ import annotations

import operator
from time import perf_counter

import numpy as np

from sparseqp._kernels.sparse import spread
from sparseqp._kkt import NewtonSystem, Tally
from sparseqp._prepare.presolve import Presolved, presolve
from sparseqp._prepare.scaling import Scaling
from sparseqp._prepare.standard import Standard, split_multipliers, stacked
from sparseqp._problem import Problem, matrices_of
from sparseqp._result import Answer
from sparseqp._settings import Settings
from sparseqp._types import Csc, Vector


class Prepared:
    """A problem on its way to the iteration, with the way back.

    It takes over the Newton system of `earlier` if the patterns fit within that one's and its reductions
    still hold. Nodes that `earlier` kept stay kept, so data that flicker cannot cause analysis after analysis.
    Once an update has undone a reduction, only the steady rules are used, or each of the others might cost one more.
    """

    presolved: Presolved
    is_steady: bool
    scaling: Scaling
    system: NewtonSystem
    standard: Standard
    matrices: tuple[Csc, ...]  # P, A and G on the analysed patterns

    def __init__(self, problem: Problem, settings: Settings, tally: Tally, earlier: Prepared | None = None) -> None:
        start, self.problem = perf_counter(), problem
        laid = earlier.on_own_patterns(problem) if earlier else None
        if laid is None:
            earlier, laid = None, matrices_of(problem)
        self.matrices = laid
        # `earlier` has the same patterns from here on, and `same` the same values too.
        same = earlier if earlier and all(map(operator.is_, laid, earlier.matrices)) else None
        is_shared = same is not None

        is_talking = settings.verbose and earlier is None
        if is_talking:
            print("presolving", flush=True)
        self.standard = Standard.of(problem, same.standard.saddle if same else stacked(*laid))
        protected = None if settings.presolve else np.ones(self.standard.saddle.size, bool)
        if earlier:
            protected = earlier.presolved.is_kept
        self.is_steady = earlier is not None and earlier.is_steady
        self.presolved = presolve(self.standard, protected, same.presolved if same else None, steady=self.is_steady)
        if earlier and not self.presolved.reduced.saddle.K.has_pattern_of(earlier.system.saddle.K):
            if not self.is_steady:
                self.is_steady, self.presolved = True, presolve(self.standard, protected, steady=True)
            earlier = same = None
        reduced, presolved = self.presolved.reduced, perf_counter()
        if same and reduced.saddle is not same.presolved.reduced.saddle:
            same = None

        if is_talking:
            print(f"presolve {self.presolved.summary()}", "scaling", sep="\n", flush=True)
        # Reductions never read the reduced matrix, so it can be scaled in place unless an earlier set-up has it too.
        self.scaling = same.scaling if same else Scaling(reduced.saddle, overwrite=not is_shared)
        self.scaled, scaled = self.scaling.apply(reduced), perf_counter()

        if earlier:
            self.system = earlier.system
        else:
            self.system = NewtonSystem(self.scaled.saddle, self.scaled.is_equality(), settings, tally)
        self.seconds = (presolved - start, scaled - presolved, perf_counter() - scaled)

    def newton_system(self) -> NewtonSystem:
        """The Newton system, holding this problem's values. Set-up leaves a shared one alone, in case it fails."""
        if self.system.saddle is not self.scaled.saddle:
            self.system.load(self.scaled.saddle)
        return self.system

    def on_own_patterns(self, problem: Problem) -> tuple[Csc, ...] | None:
        laid = []
        for new, old, pattern in zip(matrices_of(problem), matrices_of(self.problem), self.matrices, strict=True):
            if new is old:
                laid.append(pattern)
            elif new.rows == pattern.rows and (values := spread(new, pattern)) is not None:
                laid.append(pattern.with_data(values))
            else:
                return None
        return tuple(laid)

    def carry(self, answer: Answer) -> tuple[Vector, Vector]:
        """A guess (x, w) for the scaled problem from the user's."""
        return self.scaling.carry(*self.presolved.carry(answer.x, np.concatenate([answer.z_box, answer.y, answer.z])))

    def restore(self, x: Vector, w: Vector, ray: bool = False) -> Answer:
        """The user's answer, or certificate, from one to the scaled problem."""
        x, w = self.presolved.undo(*self.scaling.undo(x, w), ray)
        return Answer(x, *split_multipliers(self.problem, w))
