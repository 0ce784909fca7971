"""Tracking control of a linear system over a finite horizon."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._labels import Axis, labels_of
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._settings import parse_settings
from sparseqp._solver import Solver
from sparseqp._types import Data, Sparse, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._answer import Answer, point
from sparseqp.models._blocks import block_diagonal, blocks, diagonal, identity, kron, times, zeros
from sparseqp.models._names import entries
from sparseqp.models._plant import Plant, over_horizon, steps_of


@dataclass(frozen=True, eq=False)
class Soft:
    """Bounds that a plan may pass: by s > 0 at one step, for cost·s + ½ weight·s².

    Each field is a scalar or a vector, and a side may be None. An infinite cost keeps that entry's bounds hard.
    """

    lower: Data
    upper: Data
    cost: Data = field(default=0.0, kw_only=True)
    weight: Data = field(default=0.0, kw_only=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan(Answer):
    """Row t holds the input u(t) and what it leads to: the state x(t + 1) and the output y(t + 1).

    `violation` is the most by which a soft bound is passed, and `cost` includes what such passes cost.
    """

    cost: float
    inputs: Vector = field(repr=False)
    states: Vector = field(repr=False)
    outputs: Vector = field(repr=False)
    violation: float = 0.0


class TrackingController:
    """Steers the output of x⁺ = A x + B u, y = C x along a reference r, analysing once for all its plans.

    A plan minimises ½ Σ (y − r)ᵀQ (y − r) + uᵀR u + ΔuᵀS Δu over `horizon` steps, where Δu is the change of input.
    Q, R and S are `output_weight`, `input_weight` and `rate_weight`: each a scalar, a diagonal or a matrix.
    Bounds are pairs (lower, upper) of scalars, vectors or None, or are `Soft`. `C=None` tracks the state itself.
    A, B and C are each one matrix, or a sequence with one for each step.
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
        self._plant: Plant | None = None  # the one that the solver holds
        self._last: Result | None = None

    def plan(
        self,
        state: Data,
        reference: Data,
        previous_input: Data = 0.0,
        *,
        A: Data = None,
        B: Data = None,
        C: Data = None,
        drift: Data = 0.0,
    ) -> Plan:
        """The best inputs from `state`. The first change of input is measured from `previous_input`.

        `reference` is a constant, or has a row for each of y(1) to y(horizon). A, B and C stand in for the
        controller's own in this plan. `drift` is added to x⁺: a constant, or a row for each step.
        """
        model, plant = self._model, self._model.plant_with(A=A, B=B, C=C)
        problem = model.problem(plant, state, reference, previous_input, drift)
        if self._solver is None:
            self._solver = Solver(problem, **self._settings)
        elif plant is self._plant:
            self._solver.update(b=problem.b)
        else:
            self._solver.update(A=problem.A, b=problem.b)
        self._plant = plant
        if self._warm_start and self._last is not None and self._last.status == Status.optimal:
            self._last = self._solver.solve(warm_start=model.one_step_later(self._last))
        else:
            self._last = self._solver.solve()
        return model.plan(plant, problem, self._last)

    def problem(
        self,
        state: Data,
        reference: Data,
        previous_input: Data = 0.0,
        *,
        A: Data = None,
        B: Data = None,
        C: Data = None,
        drift: Data = 0.0,
    ) -> Problem:
        """The problem that `plan` would solve."""
        return self._model.problem(self._model.plant_with(A=A, B=B, C=C), state, reference, previous_input, drift)


class Tracking:
    """Each step has the variables (x⁺, u, e, Δu, s) and the rows

        x⁺ − B u − A x = drift,    C x⁺ − e = r,    u − Δu − u⁻ = 0,

    where x and u⁻ belong to the step before. So P is block diagonal, every hard limit is a bound, and a new state,
    reference or previous input changes only b. Δu is left out where it is neither weighted nor bounded. A variable v
    with soft bounds has an s ≥ 0, with v + s ≥ lower and v − s ≤ upper.
    """

    def __init__(
        self, A: Data, B: Data, C: Data, *, horizon: int, weights: tuple[Data, ...], bounds: tuple[Data, ...]
    ) -> None:
        self.horizon = horizon = checks.count("horizon", horizon, 1)
        self.states, self.inputs = Axis(), Axis()
        self.outputs = self.states if C is None else Axis()
        A = steps_of("A", A, horizon, self.states, self.states)
        B = steps_of("B", B, horizon, self.states, self.inputs)
        C = [identity(A[0].shape[0])] if C is None else steps_of("C", C, horizon, self.outputs, self.states)
        self._take_plant(A, B, C)
        n, m, p = self.sizes
        names, axes = ("output_weight", "input_weight", "rate_weight"), (self.outputs, self.inputs, self.inputs)
        Q, R, S = map(_weight, names, weights, (p, m, m), axes)
        names, axes = ("state_bounds", "input_bounds", "rate_bounds"), (self.states, self.inputs, self.inputs)
        state, control, rate = map(_bounds, names, bounds, (n, m, m), axes)
        self.rates = k = m if S.count_nonzero() or np.isfinite(rate[:2]).any() else 0

        free = _bounds("", None, p, self.outputs)
        lower, upper, cost, weight = np.hstack([state, control, free, rate[:, :k]])
        is_soft = np.isfinite(cost) & (np.isfinite(lower) | np.isfinite(upper))
        soft = np.flatnonzero(is_soft)
        self.slacks = s = len(soft)
        below, above = np.flatnonzero(np.isfinite(lower[soft])), np.flatnonzero(np.isfinite(upper[soft]))
        chosen, slack = identity(len(lower))[soft, :], identity(s)
        passes = blocks([[-chosen[below, :], -slack[below, :]], [chosen[above, :], -slack[above, :]]])

        steps = identity(horizon)
        self.at_rest = Problem(
            kron(steps, block_diagonal(zeros(n, n), R, Q, S[:k, :k], diagonal(weight[soft]))),
            np.tile(np.r_[np.zeros(len(lower)), cost[soft]], horizon),
            G=kron(steps, passes),
            h=np.tile(np.r_[-lower[soft[below]], upper[soft[above]]], horizon),
            A=self._equalities(self.plant),
            b=0.0,
            lb=np.tile(np.r_[np.where(is_soft, -np.inf, lower), np.zeros(s)], horizon),
            ub=np.tile(np.r_[np.where(is_soft, np.inf, upper), np.full(s, np.inf)], horizon),
            **self._names(soft, below, above),
        )

    def _take_plant(self, A: list[Sparse], B: list[Sparse], C: list[Sparse]) -> None:
        self.sizes = n, m, p = A[0].shape[0], B[0].shape[1], C[0].shape[0]
        self._shapes = {"A": (n, n), "B": (n, m), "C": (p, n)}
        self.plant = Plant(*map(over_horizon, "ABC", (A, B, C), [self.horizon] * 3, self._shapes.values()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"states": Axis(), "inputs": Axis(), "outputs": Axis(), "slacks": 0} | state)
        if "plant" not in state:  # released pickles hold the matrices of one step
            self._take_plant([state["A"]], [state["B"]], [state["C"]])

    @cached_property
    def _wiring(self) -> Sparse:
        """The equalities without the plant."""
        (n, m, p), k, s, horizon = self.sizes, self.rates, self.slacks, self.horizon
        steps, rated = identity(horizon), identity(m)[:k, :]
        this_step = blocks(
            [
                [identity(n), None, None, None, zeros(n, s)],
                [None, None, -identity(p), None, None],
                [None, rated, None, -identity(k), None],
            ]
        )
        step_before = blocks([[zeros(n + p, n), None, zeros(n + p, p + k + s)], [None, -rated, None]])
        return kron(steps, this_step) + kron(sp.eye_array(horizon, k=-1), step_before)

    def _equalities(self, plant: Plant) -> Sparse:
        """Stored zeros of the plant keep their place, which reserves it for later plans."""
        (n, m, p), horizon = self.sizes, self.horizon
        height, width = (size // horizon for size in self._wiring.shape)
        wiring = sp.coo_array(self._wiring)
        parts = [(wiring.data, wiring.row, wiring.col)]
        # Each matrix with its sign, the shape of a block, and that block's corner within a step.
        for matrix, sign, (rows, columns), (top, left) in (
            (plant.A, -1, (n, n), (0, -width)),
            (plant.B, -1, (n, m), (0, n)),
            (plant.C, 1, (p, n), (n, 0)),
        ):
            each = sp.coo_array(matrix)
            step = each.row // rows
            row, column = step * height + top + each.row % rows, step * width + left + each.col % columns
            is_variable = column >= 0  # the first state is data
            parts.append((sign * each.data[is_variable], row[is_variable], column[is_variable]))
        data, row, column = map(np.concatenate, zip(*parts, strict=True))
        return sp.csc_array((data, (row, column)), shape=self._wiring.shape)

    def _names(self, soft: Data, below: Data, above: Data) -> dict[str, Data]:
        """Such as `state.level[3]`, with the time in brackets, so that an explanation folds the steps of one entry."""
        states, controls, outputs = map(entries, (self.states, self.inputs, self.outputs), self.sizes)
        rates = controls[: self.rates]

        def stems(kind: str, each: list[str], time: int) -> list[tuple[str, int]]:
            return [(f"{kind}.{entry}", time) for entry in each]

        def of_soft(kind: str, positions: Data) -> list[tuple[str, int]]:
            return [(f"{kind}.{variables[j][0]}", variables[j][1]) for j in positions]

        variables = stems("state", states, 1) + stems("input", controls, 0)
        variables += stems("error", outputs, 1) + stems("rate", rates, 0)
        one_step = {
            "variable_names": variables + of_soft("violation", soft),
            "equality_names": stems("dynamics", states, 0) + stems("output", outputs, 1) + stems("change", rates, 0),
            "inequality_names": of_soft("lower", soft[below]) + of_soft("upper", soft[above]),
        }
        return {
            key: [f"{stem}[{step + time}]" for step in range(self.horizon) for stem, time in each]
            for key, each in one_step.items()
        }

    def plant_with(self, **matrices: Data) -> Plant:
        axes = {"A": (self.states, self.states), "B": (self.states, self.inputs), "C": (self.outputs, self.states)}
        changes = {}
        for name, values in matrices.items():
            if values is not None:
                # On copies of the axes, so that no plan depends on the labels of an earlier one.
                steps = steps_of(name, values, self.horizon, *map(copy, axes[name]))
                changes[name] = over_horizon(name, steps, self.horizon, self._shapes[name])
        return self.plant._replace(**changes) if changes else self.plant

    def problem(self, plant: Plant, state: Data, reference: Data, previous_input: Data, drift: Data) -> Problem:
        n, m, p = self.sizes
        b = np.zeros((self.horizon, n + p + self.rates))
        start = np.zeros(self.horizon * n)
        start[:n] = inputs.vector("state", _in_order(self.states, "state", state), n)
        b[:, :n] = self._by_step("drift", drift, self.states, n) + times(plant.A, start).reshape(-1, n)
        b[:, n : n + p] = self._by_step("reference", reference, self.outputs, p)
        previous_input = _in_order(self.inputs, "previous_input", previous_input)
        b[0, n + p :] = checks.vector_or_scalar("previous_input", previous_input, m)[: self.rates]
        if plant is self.plant:
            return self.at_rest.replace(b=b.ravel())
        return self.at_rest.replace(A=self._equalities(plant), b=b.ravel())

    def one_step_later(self, result: Result) -> Result:
        """What is left of a plan after its first step is the best guess at the next plan."""

        def shifted(values: Vector) -> Vector:
            width = len(values) // self.horizon
            return np.concatenate([values[width:], values[-width:]])

        return replace(
            result, x=shifted(result.x), y=shifted(result.y), z=shifted(result.z), z_box=shifted(result.z_box)
        )

    def plan(self, plant: Plant, problem: Problem, result: Result) -> Plan:
        n, m, _ = self.sizes
        steps = point(result).reshape(self.horizon, -1)
        states = steps[:, :n]
        return Plan(
            problem=problem,
            result=result,
            labels=labels_of(inputs=self.inputs, states=self.states, outputs=self.outputs),
            cost=result.objective,
            inputs=steps[:, n : n + m],
            states=states,
            outputs=times(plant.C, states.ravel()).reshape(self.horizon, -1),
            violation=float(steps[:, steps.shape[1] - self.slacks :].max(initial=0.0)),
        )

    def _by_step(self, name: str, given: Data, axis: Axis, size: int) -> Vector:
        # With one entry there is nothing to reorder, and a series may run over the steps.
        if size > 1 and axis.labels is not None:
            given = axis.columns(name, given)
        values = checks.dense(name, given)
        if size == 1 and values.shape == (self.horizon,):
            values = values[:, None]
        if values.shape not in ((), (size,), (self.horizon, size)):
            raise InvalidProblem(
                f"{name} has shape {values.shape}; it must be ({size},) for a constant, "
                f"or ({self.horizon}, {size}) with a row for each step"
            )
        return values


def _bounds(name: str, bounds: Data, size: int, axis: Axis) -> Vector:
    """Four rows: the lower and upper bounds, and the cost and weight of passing them."""
    if not isinstance(bounds, Soft):
        return np.array([*checks.interval(name, bounds, size, axis), np.full(size, np.inf), np.zeros(size)])
    lower, upper = checks.interval(name, (bounds.lower, bounds.upper), size, axis)
    cost = inputs.limits(f"{name}.cost", axis.vector(f"{name}.cost", bounds.cost), size, np.inf)
    weight = checks.vector_or_scalar(f"{name}.weight", axis.vector(f"{name}.weight", bounds.weight), size)
    checks.nonnegative(f"{name}.cost", np.clip(cost, -inputs.INFINITE_LIMIT, 0.0))
    checks.nonnegative(f"{name}.weight", weight)
    if (idle := np.flatnonzero((np.isfinite(lower) | np.isfinite(upper)) & (cost == 0) & (weight == 0))).size:
        raise InvalidProblem(f"{name} costs nothing to pass at {idle[0]}; give Soft a positive cost or weight")
    return np.array([lower, upper, cost, weight])


def _weight(name: str, value: Data, size: int, axis: Axis) -> Sparse:
    value = axis.square(name, value)
    if not sp.issparse(value) and checks.dense(name, value).ndim < 2:
        return diagonal(checks.nonnegative(name, checks.vector_or_scalar(name, value, size)))
    return checks.quadratic_form(name, value, size)


def _in_order(axis: Axis, name: str, values: Data) -> Data:
    """Only the controller's own arguments set an order, so that no plan depends on the labels of an earlier one."""
    return values if axis.labels is None else axis.vector(name, values)
