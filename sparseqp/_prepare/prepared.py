"""Set-up: presolve, scale and analyse a problem, reusing whatever an earlier set-up still has right."""

from __future__ import annotations

from time import perf_counter

import numpy as np

from sparseqp._base.elements import (
    joined,
    marks,
)
from sparseqp._base.sparse import spread
from sparseqp._fields import is_curved, matrices_of
from sparseqp._kkt.system import NewtonSystem
from sparseqp._linsolve.protocol import Tally
from sparseqp._prepare.conic import Conic
from sparseqp._prepare.lifting import LiftedScaling
from sparseqp._prepare.presolve.presolved import Presolved, presolve
from sparseqp._prepare.presolve.work import FEW_NODES
from sparseqp._prepare.scaling import Scaling
from sparseqp._prepare.standard import Standard, split_multipliers, stacked, standard_of
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.cones import stacked_rows
from sparseqp._settings import Settings
from sparseqp._types import Csc, Saddle, Vector

NO_MULTIPLIERS = np.empty(0)


class Prepared:
    """A problem on its way to the iteration, with the way back.

    It takes over the Newton system of `earlier` if the patterns fit within that one's and its reductions
    still hold. Nodes that `earlier` kept stay kept, so data that flicker cannot cause analysis after analysis.
    Once an update has undone a reduction, only the steady rules are used, or each of the others might cost one more.
    `near` is a guess at x, about which quadratic constraints are stated.
    """

    presolved: Presolved
    is_steady: bool
    scaling: Scaling
    system: NewtonSystem
    _saddle: Saddle | None
    scaled: Standard
    conic: Conic | None
    given: tuple[Csc, ...]  # P, A, G, and the F of any cones
    matrices: tuple[Csc, ...]  # those on the analysed patterns

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        tally: Tally,
        earlier: Prepared | None = None,
        near: Vector | None = None,
    ) -> None:
        start, self.problem = perf_counter(), problem
        self.conic = conic = (
            Conic(problem, settings, earlier.conic if earlier else None, near) if is_curved(problem) else None
        )
        self.given = (*matrices_of(problem), conic.F) if conic else matrices_of(problem)
        laid = earlier.on_own_patterns(self.given) if earlier and _have_same_cones(earlier.conic, conic) else None
        if laid is None:
            earlier, laid = None, self.given
        self.matrices = laid
        # `earlier` has the same patterns from here on, and `same` the same values too.
        same = earlier if earlier and _are_identical(laid, earlier.matrices) else None
        is_shared = same is not None

        is_talking = settings.verbose and earlier is None
        if is_talking:
            print("presolving", flush=True)
        self._saddle = same.saddle() if same else None
        standard = self.standard()
        protected = None if settings.presolve else marks(len(standard.lower), True)
        if earlier:
            protected = earlier.presolved.is_kept
        self.is_steady = earlier is not None and earlier.is_steady
        self.presolved = presolve(standard, protected, same.presolved if same else None, steady=self.is_steady)
        if earlier and not _have_same_pattern(self.presolved, earlier.presolved):
            if not self.is_steady:
                self.is_steady, self.presolved = True, presolve(standard, protected, None, steady=True)
            if _has_removed_few_rows(self.presolved):
                self.presolved = presolve(standard, marks(len(standard.lower), True))
            earlier = same = None
        reduced, presolved = self.presolved.reduced, perf_counter()
        if not is_shared and self.presolved.kept is not None:
            self._saddle = None  # most problems are never updated
        del standard
        if same and reduced.saddle is not same.presolved.reduced.saddle:
            same = None

        if is_talking:
            print(f"presolve {self.presolved.summary()}", "scaling", sep="\n", flush=True)
        if same:
            self.scaling = same.scaling
        elif conic:
            self.scaling = LiftedScaling(reduced.saddle, conic.pieces)
        else:
            # Reductions never read the reduced matrix, so it is scaled in place unless an earlier set-up has it too.
            self.scaling = Scaling(reduced.saddle, overwrite=not is_shared)
        self.scaled, scaled = self.scaling.apply_in_place(reduced), perf_counter()

        if earlier:
            self.system = earlier.system
        else:
            self.system = NewtonSystem(self.scaled.saddle, (self.scaled.lower, self.scaled.upper), settings, tally)
        self.seconds = (presolved - start, scaled - presolved, perf_counter() - scaled)

    def saddle(self) -> Saddle:
        """The matrix before presolve."""
        if self._saddle is None:
            self._saddle = stacked(self.matrices[0], self.matrices[1], stacked_rows(self.matrices[2:]))
        return self._saddle

    def standard(self) -> Standard:
        """The problem before presolve."""
        standard = standard_of(self.problem, self.saddle())
        return standard.with_cones(self.conic.g, self.conic.pieces) if self.conic else standard

    def is_kept_whole_for(self, problem: Problem) -> bool:
        """Whether it removed nothing and only vectors differ, so that the next set-up just scales those."""
        is_linear = self.conic is None and not is_curved(problem)
        return is_linear and self.presolved.kept is None and _are_identical(matrices_of(problem), self.given)

    def newton_system(self) -> NewtonSystem:
        """The Newton system, holding this problem's values. Set-up leaves a shared one alone, in case it fails."""
        self.system.load(self.scaled.saddle)
        return self.system

    def on_own_patterns(self, given: tuple[Csc, ...]) -> tuple[Csc, ...] | None:
        laid = []
        for k, new in enumerate(given):
            pattern = self.matrices[k]
            if new is self.given[k]:
                laid.append(pattern)
            elif new.rows == pattern.rows and (values := spread(new, pattern)) is not None:
                laid.append(pattern.with_data(values))
            else:
                return None
        return tuple(laid)

    def transform_guess(self, answer: Answer) -> tuple[Vector, Vector]:
        """A guess (x, w) for the scaled problem from the user's."""
        w = joined(answer.z_box, answer.y, answer.z)
        x, w = self.presolved.reduce_guess(answer.x, joined(w, self.conic.join(answer)) if self.conic else w)
        return self.scaling.scale_guess(x, w)

    def restore(self, x: Vector, w: Vector, ray: bool = False) -> Answer:
        """The user's answer, or certificate, from one to the scaled problem."""
        x, w = self.scaling.undo(x, w)
        x, w = self.presolved.undo(x, w, ray)
        if not self.conic:
            y, z, z_box = split_multipliers(self.problem, w)
            return tuple.__new__(Answer, (x, y, z, z_box, NO_MULTIPLIERS, NO_MULTIPLIERS))
        first = len(w) - len(self.conic.g)
        y, z, z_box = split_multipliers(self.problem, w[:first])
        return Answer(x, y, z, z_box, *self.conic.split(w[first:]))


def _have_same_pattern(new: Presolved, old: Presolved) -> bool:
    return new.reduced.saddle is old.reduced.saddle or new.reduced.saddle.K.has_pattern_of(old.reduced.saddle.K)


def _has_removed_few_rows(presolved: Presolved) -> bool:
    """And nothing else. A loop would pay more for removing them at each step, and might have to take them back."""
    removed = len(presolved.is_kept) - len(presolved.reduced.lower)
    return len(presolved.reduced.q) == presolved.variables and removed <= FEW_NODES


def _are_identical(new: tuple[Csc, ...], old: tuple[Csc, ...]) -> bool:
    return new[0] is old[0] and new[1] is old[1] and new[2] is old[2] and new[-1] is old[-1]


def _have_same_cones(old: Conic | None, new: Conic | None) -> bool:
    return np.array_equal(old.pieces.sizes, new.pieces.sizes) if old and new else old is new
