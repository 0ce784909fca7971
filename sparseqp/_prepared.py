"""Set-up: presolve, scale and analyse a problem, reusing whatever an earlier set-up still has right."""

from __future__ import annotations

from time import perf_counter

import numpy as np

from sparseqp._kernels.sparse import spread
from sparseqp._kkt import NewtonSystem, Tally
from sparseqp._measures import Answer
from sparseqp._presolve import Presolved, presolve
from sparseqp._problem import Problem
from sparseqp._scaling import Scaling
from sparseqp._settings import Settings
from sparseqp._standard import Standard, split_multipliers, stacked
from sparseqp._types import Csc, Vector


class Prepared:
    """A problem on its way to the iteration, with the way back.

    It takes over the Newton system of `earlier` if the patterns fit within that one's and its reductions
    still hold. Nodes that `earlier` kept stay kept, so data that flicker cannot cause analysis after analysis.
    """

    presolved: Presolved
    scaling: Scaling
    system: NewtonSystem
    standard: Standard
    matrices: tuple[Csc, ...]  # P, A and G on the analysed patterns

    def __init__(self, problem: Problem, settings: Settings, tally: Tally, earlier: Prepared | None = None) -> None:
        start, self.problem = perf_counter(), problem
        laid = earlier and earlier._on_own_patterns(problem)
        earlier, self.matrices = earlier if laid else None, laid or (problem._P, problem._A, problem._G)
        same = (
            earlier if earlier and all(a is b for a, b in zip(self.matrices, earlier.matrices, strict=True)) else None
        )

        self.standard = Standard.of(problem, same.standard.saddle if same else stacked(*self.matrices))
        protected = None if settings.presolve else np.ones(self.standard.saddle.size, bool)
        if earlier:
            protected = earlier.presolved.is_kept
        self.presolved = presolve(self.standard, protected, same.presolved.reduced.saddle if same else None)
        reduced, presolved = self.presolved.reduced, perf_counter()
        if earlier and reduced.saddle.size != earlier.system.saddle.size:
            earlier = same = None

        # Reductions read the matrix that they were made on, never the reduced one, so that can be scaled in place.
        self.scaling = same.scaling if same else Scaling(reduced.saddle, overwrite=True)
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

    def _on_own_patterns(self, problem: Problem) -> tuple[Csc, ...] | None:
        laid = []
        given = zip(
            (problem._P, problem._A, problem._G), (self.problem._P, self.problem._A, self.problem._G), strict=True
        )
        for (new, old), pattern in zip(given, self.matrices, strict=True):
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
