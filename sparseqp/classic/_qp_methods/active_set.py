"""The primal active-set method: minimise on the working set, add what blocks, drop what pulls."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._checks.measures import inner
from sparseqp._result import Result
from sparseqp._types import Vector
from sparseqp.classic._frame.options import ActiveSetOptions
from sparseqp.classic._frame.projection import project
from sparseqp.classic._frame.quadratic import QuadraticProgram
from sparseqp.classic._frame.watch import Halt, Watch
from sparseqp.classic._qp_methods.working_set import WorkingSet, signs_of

# A node may pass a limit by this share of x. The room lets the ratio test prefer a node that moves fast.
ROOM = 1e-12
# Beyond this share of x a node counts as violated, and Phase I takes over.
VIOLATED = 1e-9
# A node that moves this much slower than the step depends on the working set, and cannot block.
DEPENDENT = 1e-9
# A reduced gradient, or a multiplier of the wrong sign, counts from this share of the gradient.
STATIONARY = 1e-11
# Multipliers leave this share of their size in the reduced gradient as rounding.
GRADIENT_ROUNDING = 1e-15
# Proximal weights that make a singular subproblem solvable, against the size of gradients over that of x.
# The first whose system is solved to this relative residual is taken; a small one can be lost in the factor's rounding.
PROXIMAL_WEIGHTS, SOLVED = (1e-9, 1e-6, 1e-3, 1.0), 1e-8
# Full steps on one working set, after which what is left of the reduced gradient is rounding.
MOST_FULL_STEPS = 8
# Times that the answer is put back on its limits, with tolerances ten times finer, before the method gives up.
MOST_RESTARTS = 4


def active_set(watch: Watch, options: ActiveSetOptions) -> None:
    task, given = watch.task, options.working_set
    if given is None and isinstance(options.x0, Result):
        given = WorkingSet.of(task.linear, options.x0)
    walk = Walk(watch, None if given is None else signs_of(task.linear, given))
    try:
        for _ in range(MOST_RESTARTS):
            walk.settle()
            walk.descend(is_seeking=True)
            walk.descend(is_seeking=False)
            watch.see(walk.x, walk.signed_multipliers())
            if watch.is_optimal:
                return
            walk.stationary /= 10
    except (Halt, KeyboardInterrupt):
        watch.see(walk.x, walk.signed_multipliers())
        raise


class Walk:
    """The iterate and its working set. `side` is 1 or −1 at a node held on its upper or lower limit, else 0."""

    def __init__(self, watch: Watch, side: Vector | None) -> None:
        program = watch.task.program
        assert isinstance(program, QuadraticProgram)
        self.watch, self.program, self.stationary = watch, program, STATIONARY
        self.x, self.w = program.into_bounds(watch.task.x0), np.zeros(program.size)
        self.side = np.where(program.is_equality, 1.0, 0.0 if side is None else side)

    def settle(self) -> None:
        """Move onto the limits in the working set, and let go of those that contradict the others."""
        program = self.program
        limits = np.where(self.side > 0, program.upper, program.lower)
        self.x = project(self.watch, self.x, self.side != 0, limits)
        self.side[np.abs(program.values(self.x) - limits) > VIOLATED * self._size()] = 0
        self.watch.see(self.x, self.signed_multipliers())

    def descend(self, is_seeking: bool) -> None:
        """Minimise the objective or, when seeking a feasible point, the sum of the violations."""
        program, guard, repeats = self.program, CycleGuard(), 0
        self.w = np.zeros(program.size)
        while True:
            values = program.values(self.x)
            violated = self._violated(values) if is_seeking else np.zeros(program.size)
            if is_seeking and not violated.any():
                return
            gradient = program.reaction(self.x, violated) if is_seeking else program.gradient(self.x)
            scale = largest(gradient, violated if is_seeking else program.q) or 1.0
            dv, reduced = self._subproblem(gradient, scale, is_seeking)
            slope = inner(reduced, dv[: program.n])
            is_stationary = largest(reduced) <= self.stationary * scale + GRADIENT_ROUNDING * largest(self.w)
            if not is_stationary and slope < 0 and repeats < MOST_FULL_STEPS:
                self.watch.begin_step()
                step, blocking = self._move(values, dv, slope, violated, is_seeking, guard.is_cycling)
                repeats = 0 if blocking is not None else repeats + 1
                guard.note(self.side, has_moved=step * largest(dv) > ROOM * self._size())
            elif (pulling := self._pulling(scale, guard.is_cycling)) is not None:
                self.watch.begin_step()
                self.side[pulling], self.w[pulling], step, repeats = 0, 0.0, 0.0, 0
            elif is_seeking:
                self.watch.try_farkas_vector(self.x, self.signed_multipliers() + violated)
                return
            else:
                return
            self.watch.end_unfinished_step(self.x, self.w, step)

    def signed_multipliers(self) -> Vector:
        return np.where((self.side * self.w > 0) | self.program.is_equality, self.w, 0.0)

    def _size(self) -> float:
        return max(largest(self.x), 1.0)

    def _violated(self, values: Vector) -> Vector:
        """1 above the upper limit, −1 below the lower."""
        margin, program = VIOLATED * self._size(), self.program
        beyond = (values > program.upper + margin).astype(np.float64) - (values < program.lower - margin)
        return np.where(self.side == 0, beyond, 0.0)

    def _subproblem(self, gradient: Vector, scale: float, is_seeking: bool) -> tuple[Vector, Vector]:
        """Updates the multipliers. Returns the step of all nodes, and the gradient that the working set leaves.

        Where P is singular on the working set, the proximal term turns the step into a long one down the flat part.
        """
        program, n, is_held, equations = self.program, self.program.n, self.side != 0, self.watch.equations
        balance, nothing = 2.0 ** round(math.log2(scale / self._size())), np.zeros(program.size)
        hessian, reduced = program.hessian(self.x, self.w, not is_seeking), gradient + program.reaction(self.x, self.w)
        for weight in PROXIMAL_WEIGHTS if hessian.data.any() else PROXIMAL_WEIGHTS[-1:]:
            stiffness = np.concatenate([np.full(n, weight * balance), nothing[n:]])
            equations.factor(hessian, program.C, stiffness, is_held, balance)
            dv, dw = equations.solve(reduced, nothing, nothing, (scale, self._size()))
            if equations.error <= SOLVED:
                break
        self.w += np.where(is_held, dw, 0.0)
        return dv, gradient + program.reaction(self.x, self.w)

    def _move(
        self, values: Vector, dv: Vector, slope: float, violated: Vector, is_seeking: bool, by_index: bool
    ) -> tuple[float, int | None]:
        """Go to the minimum along the step, or to the node that blocks first, which joins the working set."""
        program, dx = self.program, dv[: self.program.n]
        curvature = 0.0 if is_seeking else program.curvature(dx)
        step = -slope / curvature if curvature > 0 else math.inf
        # What the held nodes still move by is the error of the step.
        is_moving = (self.side == 0) & (np.abs(dv) > max(DEPENDENT * largest(dx), largest(dv[self.side != 0])))
        heading = np.sign(dv)
        if (last := self._last_to_mend(values, dv, slope, violated * is_moving)) is not None:
            heading[last] = violated[last]
        nodes = (is_moving & (violated * dv <= 0)).nonzero()[0]
        limits = np.where(heading[nodes] > 0, program.upper[nodes], program.lower[nodes])
        reach, speed = (limits - values[nodes]) / dv[nodes], np.abs(dv[nodes])
        # Harris's ratio test: of the nodes that block within the room, the fastest is the least dependent.
        furthest = max(float((reach + ROOM * self._size() / speed).min(initial=math.inf)), 0.0)
        if step > furthest:
            ties = (reach <= furthest).nonzero()[0]
            choice = ties[0] if by_index else ties[speed[ties].argmax()]
            step, node = max(float(reach[choice]), 0.0), int(nodes[choice])
            self.side[node], self.x = heading[node], self.x + step * dx
            return step, node
        if furthest == math.inf and not is_seeking and step * largest(dx) > self._size():
            self.watch.try_ray(dx)
        step = step if step < math.inf else 0.0  # endless, yet no ray: the step is rounding
        self.x = self.x + step * dx
        return step, None

    def _last_to_mend(self, values: Vector, dv: Vector, slope: float, violated: Vector) -> int | None:
        """The violations fall more slowly each time a node becomes feasible. At this one they stop falling."""
        if not len(nodes := (violated * dv < 0).nonzero()[0]):
            return None
        limits = np.where(violated[nodes] > 0, self.program.upper[nodes], self.program.lower[nodes])
        nodes = nodes[np.argsort((limits - values[nodes]) / dv[nodes], kind="stable")]
        return int(nodes[min(int(np.abs(dv[nodes]).cumsum().searchsorted(-slope)), len(nodes) - 1)])

    def _pulling(self, scale: float, by_index: bool) -> int | None:
        """The node whose multiplier is furthest on the wrong side."""
        pull = np.where(self.program.is_equality, 0.0, -self.side * self.w)
        is_wrong = pull > self.stationary * scale
        return int(is_wrong.argmax() if by_index else pull.argmax()) if is_wrong.any() else None


class CycleGuard:
    """Notices a working set that returns while x stands still. Bland's least-index rule then holds until x moves."""

    def __init__(self) -> None:
        self._seen: set[int] = set()
        self.is_cycling = False

    def note(self, side: Vector, has_moved: bool) -> None:
        if has_moved:
            self._seen, self.is_cycling = set(), False
        key = hash(side.astype(np.int8).tobytes())
        self.is_cycling |= key in self._seen
        self._seen.add(key)
