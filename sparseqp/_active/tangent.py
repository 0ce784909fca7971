"""The linear system by which an optimum moves, through the solver's own presolve, scaling and analysis.

Active limits are held. A cone keeps Δs + H Δλ = 0, where H is 0 along its normals, infinite where s is free, and the
radius of curvature over λ between. Its `Face` writes that as a diagonal, on rows that it has mixed.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sparseqp._active import degeneracy
from sparseqp._active.active_set import held, pivots
from sparseqp._active.even_cones import EvenCones
from sparseqp._active.system import ActiveSystem
from sparseqp._base.products import node_values
from sparseqp._base.vectors import largest
from sparseqp._cones.protocol import Face, NewtonMatrix
from sparseqp._errors import InvalidProblem
from sparseqp._ipm.model import Model
from sparseqp._prepare.prepared import Prepared
from sparseqp._prepare.presolve.presolved import Presolved
from sparseqp._prepare.standard import split_multipliers
from sparseqp._prepare.units import units_of
from sparseqp._result import Answer
from sparseqp._settings import Settings
from sparseqp._types import DECOUPLED, Mask, Vector

# A derivative is wanted to a few digits short of the last, which spares a solve.
AIM = 1e-11
# An inexact linear solver that leaves a larger relative residual is refused.
LEAST_ACCURACY = 1e-8


class Tangent:
    """It factors at its first solve, and serves until the solver's system is used for anything else."""

    def __init__(self, prepared: Prepared, answer: Answer, is_exact: bool, settings: Settings) -> None:
        self._cones = EvenCones(prepared, answer, settings) if prepared.conic else None
        self._prepared = prepared = self._cones.prepared if self._cones else prepared
        self.problem, self.answer, self._standard = prepared.problem, answer, prepared.standard()
        self._system = prepared.newton_system()
        self._model = model = Model(prepared.scaled, units_of(prepared.scaled, self._system.curvature))
        self._x, self._w = x, w = prepared.transform_guess(answer)
        self._balance = model.balance = max(largest(w), model.dual_unit) / max(largest(x), model.primal_unit)
        s, lam = model.sides.pairs(node_values(model.saddle, x), w)
        guess = model.sides.guess(model.cone.active_at(s, lam / model.balance, None if is_exact else 0.0))
        self._is_guessed = held(guess, model.lower, model.upper)[0]
        # What is not held has no multiplier, and neither has whatever presolve merged into it.
        exact = answer if is_exact else prepared.restore(x, w * self._is_guessed)
        leaning = np.concatenate(
            [exact.z_box, exact.y, exact.z, np.ones(len(prepared.conic.g) if prepared.conic else 0)]
        )
        self._is_held: Mask = (leaning != 0) | self._standard.is_equality()
        self._faces: list[Face] = []

    def solve(self, load: Answer) -> Answer:
        """The move under a cost, which stands in the place of x, and changes of the limits, each at its multiplier."""
        curved = [self._cones.limits(load.z_quadratic, load.z_cone)] if self._cones else []
        presolved = self._presolved(load.x, np.concatenate([load.z_box, load.y, load.z, *curved]))
        scaling, active = self._prepared.scaling, self._active
        _, cost, limits, _, _ = scaling.apply_in_place(presolved.reduced)
        for face in self._faces:
            face.to_system(limits)
        v, w, error = active.solve(cost, limits, np.zeros(len(cost)), np.zeros(len(limits)), AIM)
        if not error <= LEAST_ACCURACY and self._system.reported_error:
            raise self._refusal()
        for face in self._faces:
            face.from_system(w)
        x, w = presolved.undo(*scaling.undo(v[: len(cost)], w))
        first = self._standard.linear_nodes
        of_curves = self._cones.multipliers(w[first:]) if self._cones else (np.empty(0), np.empty(0))
        return Answer(x, *split_multipliers(self.problem, w[:first]), *of_curves)

    @cached_property
    def is_degenerate(self) -> bool:
        """Whether a limit is met with no multiplier, the active limits are dependent, or x is not unique."""
        if degeneracy.has_kink(self._model, self._x, self._w):
            return True
        if self._prepared.presolved.kept is not None and self._is_degenerate_where_removed():
            return True
        return degeneracy.is_singular(self._active, self._model)

    def _is_degenerate_where_removed(self) -> bool:
        """Under a load with no special values, presolve leaves 0 just where nothing settles an unknown."""
        prepared, standard, is_held, n = self._prepared, self._standard, self._is_held, len(self.answer.x)
        is_removed = ~prepared.presolved.is_kept
        if (degeneracy.is_touching(standard, self.answer.x) & ~is_held).any():  # a kept node may have lost its bound
            return True
        load = degeneracy.generic(n + len(is_held))
        presolved = self._presolved(load[:n], load[n:])
        reduced = presolved.reduced
        is_kept_held = reduced.lower > -np.inf
        values = np.where(is_kept_held, reduced.lower, load[: len(is_kept_held)])
        x, w = presolved.undo(values[: len(reduced.q)], load[: len(is_kept_held)] * is_kept_held)
        return bool((is_removed & is_held & (w == 0)).any() or (is_removed[:n] & ~is_held[:n] & (x == 0)).any())

    def _presolved(self, cost: Vector, limits: Vector) -> Presolved:
        lower, upper = np.where(self._is_held, limits, -np.inf), np.where(self._is_held, limits, np.inf)
        return self._prepared.presolved.repeat(self._standard.with_vectors(cost, lower, upper))

    @cached_property
    def _active(self) -> ActiveSystem:
        model, balance = self._model, self._balance
        if not self._system.accepts("active set"):
            raise self._refusal()
        reduced = self._presolved(np.zeros(len(self.answer.x)), np.zeros(len(self._is_held))).reduced
        is_held = self._prepared.scaling.apply_in_place(reduced).is_equality()
        if model.cone.is_polyhedral:
            return ActiveSystem(self._system, model.saddle, is_held, balance)
        rows = slice(model.size - (len(self._is_held) - self._standard.linear_nodes), None)
        is_held[rows] = self._is_guessed[rows]
        matrix = NewtonMatrix(model.saddle, pivots(is_held, model.n, 0.0, DECOUPLED, balance))
        self._faces = model.cone.faces(model.place, is_held, self._x, self._w)
        for face in self._faces:
            face.differentiate(balance, matrix)
        is_held[rows] = matrix.diagonal[rows] > -DECOUPLED / balance
        yielding = np.zeros(model.size)
        yielding[rows] = np.where(is_held[rows], -matrix.diagonal[rows], 0.0)
        return ActiveSystem(self._system, matrix.saddle, is_held, balance, yielding=yielding)

    def _refusal(self) -> InvalidProblem:
        kernel = self._system.condensed.kernel
        return InvalidProblem(f"the {kernel} kernel cannot solve the system of a derivative; choose another kernel")
