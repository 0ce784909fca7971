"""Set-up: presolve, scale and analyse a problem, reusing whatever an earlier set-up still has right."""

from __future__ import annotations

from collections.abc import Sequence
from operator import is_
from time import perf_counter

import numpy as np

from sparseqp._base.saddle import stack
from sparseqp._base.sparse import spread
from sparseqp._fields import is_curved, matrices_of
from sparseqp._kkt.system import NewtonSystem
from sparseqp._linsolve.protocol import Tally
from sparseqp._prepare.conic import Conic
from sparseqp._prepare.conic_scaling import ConicScaling
from sparseqp._prepare.presolve.presolved import HARMLESS_ROWS, RULES, Presolved, Rule, presolve, unreduced
from sparseqp._prepare.presolve.work import FEW_NODES
from sparseqp._prepare.scaling import Scaling, equilibrate
from sparseqp._prepare.standard import Standard, split_multipliers, standard_of
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._settings import Settings
from sparseqp._types import Csc, Saddle, Vector


class Prepared:
    """A problem on its way to the iteration, with the way back.

    `earlier` is the set-up before an update. If the new matrices fit within its patterns and presolve can keep the same
    nodes, its analysis is taken over. If they have its values too, so is its scaling.
    `conic` states the curved constraints anew, in the light of an iterate.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        tally: Tally,
        earlier: Prepared | None = None,
        conic: Conic | None = None,
    ) -> None:
        start, self.problem = perf_counter(), problem
        if conic is None and is_curved(problem):
            conic = Conic(problem, settings, earlier.conic if earlier else None)
        self.conic: Conic | None = conic
        self.given: tuple[Csc, ...] = (*matrices_of(problem), self.conic.F) if self.conic else matrices_of(problem)
        laid = earlier.on_own_patterns(self) if earlier else None
        self.matrices: tuple[Csc, ...] = laid or self.given  # P, A, G and any F, on the analysed patterns
        alike = earlier if laid else None
        twin = alike if alike and _are_identical(self.matrices, alike.matrices) else None
        self._saddle: Saddle | None = twin.saddle() if twin else None
        self.rules: Sequence[Rule] = alike.rules if alike else RULES

        self.presolved: Presolved = self._presolve_again(alike, twin) if alike else self._presolve(settings)
        reduced, presolved = self.presolved.reduced, perf_counter()
        tally.check_set_up_time()
        if not twin and self.presolved.kept is not None:
            self._saddle = None  # most problems are never updated

        if twin and reduced.saddle is twin.presolved.reduced.saddle:
            self.scaling: Scaling = twin.scaling
        else:
            # Reductions never read the reduced matrix, so it is scaled in place unless an earlier set-up has it too.
            self.scaling = self._new_scaling(overwrite=not twin)
        self.scaled, scaled = self.scaling.apply_in_place(reduced), perf_counter()

        if alike and _have_same_pattern(self.presolved, alike.presolved):
            self.system: NewtonSystem = alike.system
        else:
            self.system = NewtonSystem(self.scaled.saddle, (self.scaled.lower, self.scaled.upper), settings, tally)
        self.seconds = (presolved - start, scaled - presolved, perf_counter() - scaled)

    def _new_scaling(self, overwrite: bool) -> Scaling:
        reduced, conic = self.presolved.reduced, self.conic
        if conic:
            return ConicScaling(reduced, conic.units[self.presolved.is_kept[: len(conic.units)]])
        return Scaling(reduced.saddle, overwrite, equilibrate(reduced.saddle, reduced.q))

    def _presolve(self, settings: Settings) -> Presolved:
        if settings.verbose:
            print("presolving", flush=True)
        presolved = presolve(self.standard()) if settings.presolve else unreduced(self.standard())
        if _has_removed_few_rows(presolved) and presolved.counts.keys() <= HARMLESS_ROWS:
            presolved = unreduced(self.standard())
        if settings.verbose:
            print(f"presolve {presolved.summary()}", "scaling", sep="\n", flush=True)
        return presolved

    def _presolve_again(self, earlier: Prepared, twin: Prepared | None) -> Presolved:
        """Nodes that were kept stay kept, so data that flicker cannot cause analysis after analysis.

        Once an update has undone a reduction, its rule goes, with all that are not steady, or each might cost one more.
        """
        standard, protected = self.standard(), earlier.presolved.is_kept
        if earlier.presolved.kept is None:
            return earlier.presolved.repeat(standard)
        presolved = presolve(standard, protected, twin.presolved if twin else None, self.rules)
        if _have_same_pattern(presolved, earlier.presolved):
            return presolved
        self.rules = presolved.trusted_after(earlier.presolved, self.rules)
        presolved = presolve(standard, protected, None, self.rules)
        return unreduced(standard) if _has_removed_few_rows(presolved) else presolved

    def on_own_patterns(self, later: Prepared) -> tuple[Csc, ...] | None:
        """The later matrices with zeros wherever only these have entries; None if they do not fit."""
        if not _have_same_cones(self.conic, later.conic):
            return None
        if _are_identical(later.given, self.given):
            return self.matrices
        laid = []
        for new, old, pattern in zip(later.given, self.given, self.matrices, strict=True):
            if new is old:
                laid.append(pattern)
            elif new.rows == pattern.rows and (values := spread(new, pattern)) is not None:
                laid.append(pattern.with_data(values))
            else:
                return None
        return tuple(laid)

    def saddle(self) -> Saddle:
        """The matrix before presolve."""
        if self._saddle is None:
            self._saddle = stack(*self.matrices)
        return self._saddle

    def standard(self) -> Standard:
        """The problem before presolve."""
        standard = standard_of(self.problem, self.saddle())
        return standard.with_cones(self.conic.g, self.conic.cones) if self.conic else standard

    def is_kept_whole_for(self, problem: Problem) -> bool:
        """Whether it removed nothing and only vectors differ, so that the next set-up just scales those."""
        is_linear = self.conic is None and not is_curved(problem)
        return is_linear and self.presolved.kept is None and _are_identical(matrices_of(problem), self.given)

    def newton_system(self) -> NewtonSystem:
        """The Newton system, holding this problem's values. Set-up leaves a shared one alone, in case it fails."""
        self.system.load(self.scaled.saddle)
        return self.system

    def transform_guess(self, answer: Answer) -> tuple[Vector, Vector]:
        """A guess (x, w) for the scaled problem from the user's."""
        w = np.concatenate([answer.z_box, answer.y, answer.z, *([self.conic.join(answer)] if self.conic else [])])
        return self.scaling.scale_guess(*self.presolved.reduce_guess(answer.x, w))

    def restore(self, x: Vector, w: Vector, ray: bool = False) -> Answer:
        """The user's answer, or certificate, from one to the scaled problem."""
        x, w = self.presolved.undo(*self.scaling.undo(x, w), ray)
        if not self.conic:
            return Answer(x, *split_multipliers(self.problem, w))
        first = len(w) - len(self.conic.g)
        answer = Answer(x, *split_multipliers(self.problem, w[:first]), *self.conic.split(w[first:]))
        return self.conic.settled(answer, w[first:], ray)


def _have_same_pattern(new: Presolved, old: Presolved) -> bool:
    return new.reduced.saddle is old.reduced.saddle or new.reduced.saddle.K.has_pattern_of(old.reduced.saddle.K)


def _has_removed_few_rows(presolved: Presolved) -> bool:
    """And nothing else. A loop would pay more for removing them at each step, and might have to take them back."""
    removed = len(presolved.is_kept) - len(presolved.reduced.lower)
    return len(presolved.reduced.q) == presolved.variables and removed <= FEW_NODES


def _are_identical(new: tuple[Csc, ...], old: tuple[Csc, ...]) -> bool:
    return all(map(is_, new, old))


def _have_same_cones(old: Conic | None, new: Conic | None) -> bool:
    return old.has_cones_of(new) if old and new else old is new
