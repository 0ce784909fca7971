"""A user's problem as a program, with the way back and the checks that every verdict must pass."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from sparseqp._base.vectors import largest, violation
from sparseqp._checks.measures import Measures, inner, measure
from sparseqp._checks.proofs import Proof, farkas_proof, leaning, ray_proof
from sparseqp._checks.tangents import infeasibility_proof, levelled
from sparseqp._fields import matrices_of
from sparseqp._kkt import ConvexityTest
from sparseqp._prepare.presolve import presolve, unreduced
from sparseqp._prepare.scaling import Scaling
from sparseqp._prepare.standard import split_multipliers, standard_of
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.quadratic import QuadraticConstraint, hessian_of
from sparseqp._settings import Settings
from sparseqp._types import Vector
from sparseqp.classic._frame.program import Program
from sparseqp.classic._frame.quadratic import QuadraticProgram, Quadric, QuadricProgram
from sparseqp.classic._frame.smooth import SmoothProblem, SmoothProgram, linear_part


class Task(ABC):
    problem: Problem | SmoothProblem
    linear: Problem  # holds the problem's linear constraints
    program: Program
    x0: Vector  # in the program's terms
    units: Vector  # each node's value for the user, over its value in the program

    @abstractmethod
    def restore(self, x: Vector, w: Vector, ray: bool = False) -> Answer:
        """The user's answer, or certificate, from one to the program."""

    @abstractmethod
    def measure(self, answer: Answer) -> Measures: ...

    @abstractmethod
    def farkas_proof(self, x: Vector, w: Vector, eps: float) -> Proof | None:
        """A convex constraint lies above its tangent at x, so a proof for the tangents is one for the problem."""

    @abstractmethod
    def ray_proof(self, dx: Vector, eps: float) -> Proof | None: ...


class QuadraticTask(Task):
    """A QP or a QCQP. Presolve would lose a given start and knows no quadratic rows, so either turns it off."""

    problem: Problem

    def __init__(self, problem: Problem, settings: Settings, x0: Vector | None, *, reduce: bool, scale: bool) -> None:
        self.problem = self.linear = problem
        convexity, constraints = ConvexityTest(settings), problem.quadratic_constraints
        convexity.require(matrices_of(problem).P)
        for index, constraint in enumerate(constraints):
            convexity.require(hessian_of(constraint), f"quadratic_constraints[{index}].P")

        standard = standard_of(problem)
        self._presolved = unreduced(standard)
        if reduce and settings.presolve and x0 is None and not constraints:
            presolved = presolve(standard)
            if presolved.reduced.saddle.variables:
                self._presolved = presolved
        standard = self._presolved.reduced
        self.units = np.ones(standard.saddle.size)
        if scale:
            scaling = Scaling(standard.saddle)
            standard, self.units = scaling.apply_in_place(standard), scaling.of_values
        self.program = linear = QuadraticProgram(standard)
        if constraints:
            quadrics, units = zip(*(_scaled(row, self.units[: linear.n]) for row in constraints), strict=True)
            self.program, self.units = QuadricProgram(linear, quadrics), np.concatenate([self.units, units])
        self.x0 = linear.into_bounds(np.zeros(linear.n)) if x0 is None else x0 / self.units[: linear.n]

    def restore(self, x: Vector, w: Vector, ray: bool = False) -> Answer:
        x, w, first = x * self.units[: len(x)], w / self.units, len(w) - self.program.curved
        x, linear = self._presolved.undo(x, w[:first], ray)
        return Answer(x, *split_multipliers(self.problem, linear), w[first:])

    def measure(self, answer: Answer) -> Measures:
        return measure(self.problem, answer)

    def farkas_proof(self, x: Vector, w: Vector, eps: float) -> Proof | None:
        p, n = self.problem, self.program.n
        w = np.concatenate([w[:n] - self.program.reaction(x, w), w[n:]])
        answer = self.restore(np.zeros(n), w, ray=True)
        if p.quadratic_constraints:
            answer = answer._replace(x=levelled(p, x * self.units[:n], eps))
        return infeasibility_proof(p, answer, eps)

    def ray_proof(self, dx: Vector, eps: float) -> Proof | None:
        return ray_proof(self.problem, self.restore(dx, np.zeros(self.program.size), ray=True).x, eps)


class SmoothTask(Task):
    """Callbacks are neither reduced nor scaled. The multipliers of their constraints are z."""

    def __init__(self, problem: SmoothProblem, x0: Vector | None) -> None:
        self.problem, self.linear = problem, linear_part(problem)
        self.x0 = (problem.x0 if x0 is None else x0).copy()
        self.program = SmoothProgram(problem, self.x0)
        self.units = np.ones(self.program.size)

    def restore(self, x: Vector, w: Vector, ray: bool = False) -> Answer:
        return Answer(x.copy(), *split_multipliers(self.linear, w.copy()))

    def measure(self, answer: Answer) -> Measures:
        program, (x, y, z, z_box, *_) = self.program, answer
        values, w = program.values(x), np.concatenate([z_box, y, z])
        if not math.isfinite(objective := program.objective(x)):  # Phase I may pass outside the domain
            return Measures(math.inf, violation(values, program.lower, program.upper), math.inf, math.inf, 0, 0, 0)
        gradient, reaction = program.gradient(x), program.reaction(x, w)
        leaning_w, limits = leaning(w, program.lower, program.upper)
        return Measures(
            objective,
            violation(values, program.lower, program.upper),
            max(largest(gradient + reaction), largest(w - leaning_w)),
            # As for a QP: complementarity, and what the dual residual is worth over a distance x.
            abs(inner(leaning_w, limits) - inner(w, values) + inner(x, gradient + reaction)),
            largest(values[: program.size - program.curved]),
            max(largest(gradient, reaction - z_box), largest(z_box)),
            max(abs(objective), abs(inner(x, gradient))),
        )

    def farkas_proof(self, x: Vector, w: Vector, eps: float) -> Proof | None:
        p, program, (_, y, z, *_) = self.linear, self.program, self.restore(x, w)
        G = program.jacobian(x).to_scipy()[len(y) :]
        h = G @ x - program.values(x)[program.n + len(y) :]
        proof = farkas_proof(Problem(None, p.q, G, h, p.A, p.b, p.lb, p.ub), y, z, eps)
        return proof and Proof(proof.answer._replace(x=x.copy()), proof.error)

    def ray_proof(self, dx: Vector, eps: float) -> Proof | None:
        """No number of values shows that a function falls without end."""
        return None


def _scaled(constraint: QuadraticConstraint, units: Vector) -> tuple[Quadric, float]:
    """The row in the program's variables, divided by the power of two nearest its largest coefficient."""
    P, q = hessian_of(constraint), constraint.q * units
    data = P.data * units[P.indices] * units[P.column_indices()]
    unit = 2.0 ** round(math.log2(largest(data, q) or 1.0))
    return Quadric(P.with_data(data / unit), q / unit, constraint.upper / unit), unit
