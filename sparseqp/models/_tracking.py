"""Tracking control of a linear system over a finite horizon."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._labels import Axis, aligned_table, labels_of
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._settings import parse_settings
from sparseqp._solver import Solver
from sparseqp._types import Data, Sparse, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._answer import Answer, point
from sparseqp.models._blocks import block_diagonal, blocks, diagonal, identity, kron, times, zeros


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan(Answer):
    """Row t holds the input u(t) and what it leads to: the state x(t + 1) and the output y(t + 1)."""

    cost: float
    inputs: Vector = field(repr=False)
    states: Vector = field(repr=False)
    outputs: Vector = field(repr=False)


class TrackingController:
    """Steers the output of x⁺ = A x + B u, y = C x along a reference r, analysing once for all its plans.

    A plan minimises ½ Σ (y − r)ᵀQ (y − r) + uᵀR u + ΔuᵀS Δu over `horizon` steps, where Δu is the change of input.
    Q, R and S are `output_weight`, `input_weight` and `rate_weight`: each a scalar, a diagonal or a matrix.
    Bounds are pairs (lower, upper) of scalars, vectors or None. `C=None` tracks the state itself.
    """

    def __init__(
        self,
        A: Data,
        B: Data,
        C: Data = None,
        *,
        horizon: int,
        output_weight: Data = 1.0,
        input_weight: Data = 0.0,
        rate_weight: Data = 0.0,
        input_bounds: Data = None,
        rate_bounds: Data = None,
        state_bounds: Data = None,
        **settings: Any,
    ) -> None:
        self._model = Tracking(
            A,
            B,
            C,
            horizon=horizon,
            weights=(output_weight, input_weight, rate_weight),
            bounds=(state_bounds, input_bounds, rate_bounds),
        )
        self._warm_start = parse_settings(settings).warm_start
        self._settings = settings
        self._solver: Solver | None = None
        self._last: Result | None = None

    def plan(self, state: Data, reference: Data, previous_input: Data = 0.0) -> Plan:
        """The best inputs from `state`. The first change of input is measured from `previous_input`.

        `reference` is a constant, or has a row for each of y(1) to y(horizon).
        """
        model, problem = self._model, self.problem(state, reference, previous_input)
        if self._solver is None:
            self._solver = Solver(problem, **self._settings)
        else:
            self._solver.update(b=problem.b)
        if self._warm_start and self._last is not None and self._last.status == Status.optimal:
            self._last = self._solver.solve(warm_start=model.one_step_later(self._last))
        else:
            self._last = self._solver.solve()
        return model.plan(problem, self._last)

    def problem(self, state: Data, reference: Data, previous_input: Data = 0.0) -> Problem:
        """The problem that `plan` would solve."""
        return self._model.at_rest.replace(b=self._model.right_hand_side(state, reference, previous_input))


class Tracking:
    """Each step has the variables (x⁺, u, e, Δu) and the rows

        x⁺ − B u − A x = 0,    C x⁺ − e = r,    u − Δu − u⁻ = 0,

    where x and u⁻ belong to the step before. So P is block diagonal, every limit is a bound, and a new state,
    reference or previous input changes only b. Δu is left out where it is neither weighted nor bounded.
    """

    def __init__(
        self, A: Data, B: Data, C: Data, *, horizon: int, weights: tuple[Data, ...], bounds: tuple[Data, ...]
    ) -> None:
        self.horizon = checks.count("horizon", horizon, 1)
        self.states, self.inputs = Axis(), Axis()
        self.outputs = self.states if C is None else Axis()
        self.A, self.B, self.C = _system(
            self.states.square("A", A),
            aligned_table("B", B, self.states, self.inputs),
            aligned_table("C", C, self.outputs, self.states),
        )
        n, m, p = self.A.shape[0], self.B.shape[1], self.C.shape[0]
        names, axes = ("output_weight", "input_weight", "rate_weight"), (self.outputs, self.inputs, self.inputs)
        Q, R, S = map(_weight, names, weights, (p, m, m), axes)
        names, axes = ("state_bounds", "input_bounds", "rate_bounds"), (self.states, self.inputs, self.inputs)
        state, control, rate = map(checks.interval, names, bounds, (n, m, m), axes)
        self.rates = k = m if S.count_nonzero() or np.isfinite(rate).any() else 0

        rated, steps = identity(m)[:k, :], identity(self.horizon)
        this_step = blocks(
            [[identity(n), -self.B, None, None], [self.C, None, -identity(p), None], [None, rated, None, -identity(k)]]
        )
        step_before = blocks([[-self.A, None, None], [None, None, zeros(p, p + k)], [None, -rated, None]])
        self.at_rest = Problem(
            kron(steps, block_diagonal(zeros(n, n), R, Q, S[:k, :k])),
            np.zeros(self.horizon * (n + m + p + k)),
            A=kron(steps, this_step) + kron(sp.eye_array(self.horizon, k=-1), step_before),
            b=0.0,
            lb=np.tile(np.r_[state[0], control[0], np.full(p, -np.inf), rate[0][:k]], self.horizon),
            ub=np.tile(np.r_[state[1], control[1], np.full(p, np.inf), rate[1][:k]], self.horizon),
        )

    def right_hand_side(self, state: Data, reference: Data, previous_input: Data) -> Vector:
        (p, n), m = self.C.shape, self.B.shape[1]
        b = np.zeros((self.horizon, n + p + self.rates))
        b[0, :n] = times(self.A, inputs.vector("state", _in_order(self.states, "state", state), n))
        b[:, n : n + p] = self._reference(reference)
        previous_input = _in_order(self.inputs, "previous_input", previous_input)
        b[0, n + p :] = checks.vector_or_scalar("previous_input", previous_input, m)[: self.rates]
        return b.ravel()

    def one_step_later(self, result: Result) -> Result:
        """What is left of a plan after its first step is the best guess at the next plan."""

        def shifted(values: Vector) -> Vector:
            width = len(values) // self.horizon
            return np.concatenate([values[width:], values[-width:]])

        return replace(result, x=shifted(result.x), y=shifted(result.y), z_box=shifted(result.z_box))

    def plan(self, problem: Problem, result: Result) -> Plan:
        n, m = self.B.shape
        steps = point(result).reshape(self.horizon, -1)
        states = steps[:, :n]
        return Plan(
            problem=problem,
            result=result,
            labels=labels_of(inputs=self.inputs, states=self.states, outputs=self.outputs),
            cost=result.objective,
            inputs=steps[:, n : n + m],
            states=states,
            outputs=times(self.C, states.T).T,
        )

    def _reference(self, reference: Data) -> Vector:
        outputs = self.C.shape[0]
        # With one output there is nothing to reorder, and a series may run over the steps.
        if outputs > 1 and self.outputs.labels is not None:
            reference = self.outputs.columns("reference", reference)
        values = checks.dense("reference", reference)
        if outputs == 1 and values.shape == (self.horizon,):
            values = values[:, None]
        if values.shape not in ((), (outputs,), (self.horizon, outputs)):
            raise InvalidProblem(
                f"reference has shape {values.shape}; it must be ({outputs},) for a constant, "
                f"or ({self.horizon}, {outputs}) with a row for each step"
            )
        return values


def _system(A: Data, B: Data, C: Data) -> tuple[Sparse, Sparse, Sparse]:
    A = checks.table("A", A, "a row and a column for each state")
    B = checks.table("B", B, "a row for each state and a column for each input")
    n = A.shape[0]
    C = identity(n) if C is None else checks.table("C", C, "a row for each output and a column for each state")
    for name, M, wanted in (("A", A, (n, n)), ("B", B, (n, B.shape[1])), ("C", C, (C.shape[0], n))):
        if M.shape != wanted:
            raise InvalidProblem(f"{name} has shape {M.shape}; with {n} states it must be {wanted}")
    return A, B, C


def _weight(name: str, value: Data, size: int, axis: Axis) -> Sparse:
    value = axis.square(name, value)
    if not sp.issparse(value) and checks.dense(name, value).ndim < 2:
        return diagonal(checks.nonnegative(name, checks.vector_or_scalar(name, value, size)))
    return checks.quadratic_form(name, value, size)


def _in_order(axis: Axis, name: str, values: Data) -> Data:
    """Only the controller's own arguments set an order, so that no plan depends on the labels of an earlier one."""
    return values if axis.labels is None else axis.vector(name, values)
