"""The check behind every verdict, offered for any solver's answer."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sparseqp._checks.answers import answer_in, field_of
from sparseqp._checks.entrywise import worst_entry
from sparseqp._checks.measures import measure
from sparseqp._checks.proofs import crossed_limits, ray_proof
from sparseqp._checks.tangents import infeasibility_proof
from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem, require_problem
from sparseqp._result import Answer, Status
from sparseqp._settings import DEFAULTS, Settings


@dataclass(frozen=True, kw_only=True)
class Certification:
    """Whether the data bear out a verdict; true or false as `holds` is. Measures that do not apply are NaN."""

    holds: bool
    reason: str
    objective: float = math.nan
    primal_residual: float = math.nan
    dual_residual: float = math.nan
    gap: float = math.nan
    certificate_error: float = math.nan

    def __bool__(self) -> bool:
        return self.holds


def certify(
    problem: Problem,
    result: object,
    *,
    eps_abs: float = DEFAULTS.eps_abs,
    eps_rel: float = DEFAULTS.eps_rel,
    eps_infeasible: float = DEFAULTS.eps_infeasible,
    entrywise: bool = True,
) -> Certification:
    """Check an answer on the problem's own data, trusting none of the figures that come with it.

    `result` is a `Result`, or any object or mapping with x, y, z, z_box and z_cone; absent multipliers are zero.
    A `status` of `primal_infeasible` or `dual_infeasible` has the vectors checked as a proof of that,
    and any other status, or none, as an optimum. `entrywise=False` checks an optimum by norms alone, as most
    solvers and benchmarks do.
    """
    require_problem(problem)
    settings = Settings(eps_abs=eps_abs, eps_rel=eps_rel, eps_infeasible=eps_infeasible)
    status = str(field_of(result, "status"))
    if status == Status.primal_infeasible and (words := crossed_limits(problem)):
        return Certification(holds=True, reason=words, certificate_error=0.0)
    if status != Status.primal_infeasible and field_of(result, "x") is None:
        raise InvalidProblem("the result has no x; pass a Result, or an object or mapping with x, y, z and z_box")
    answer = answer_in(problem, result)
    with np.errstate(all="ignore"):
        if status == Status.primal_infeasible:
            return _as_farkas_vector(problem, answer, settings)
        if status == Status.dual_infeasible:
            return _as_ray(problem, answer, settings)
        return _as_optimum(problem, answer, settings, entrywise)


def _as_optimum(problem: Problem, answer: Answer, settings: Settings, entrywise: bool) -> Certification:
    m = measure(problem, answer)
    excess = m.excess(settings.eps_abs, settings.eps_rel)
    holds, reason = excess <= 1, f"the worst of the residuals and the gap is {excess:.3g} times its tolerance"
    if holds and entrywise and (fault := worst_entry(problem, answer, settings.eps_abs, settings.eps_rel)).excess > 1:
        holds, reason = False, fault.words()
    return Certification(
        holds=holds,
        reason=reason,
        objective=m.objective,
        primal_residual=m.primal_residual,
        dual_residual=m.dual_residual,
        gap=m.gap,
    )


def _as_farkas_vector(problem: Problem, answer: Answer, settings: Settings) -> Certification:
    if proof := infeasibility_proof(problem, answer, settings.eps_infeasible):
        return Certification(holds=True, reason="the multipliers prove infeasibility", certificate_error=proof.error)
    return Certification(holds=False, reason="the multipliers are not a Farkas vector within eps_infeasible")


def _as_ray(problem: Problem, answer: Answer, settings: Settings) -> Certification:
    if proof := ray_proof(problem, answer.x, settings.eps_infeasible):
        return Certification(holds=True, reason="x is a ray of descent", certificate_error=proof.error)
    return Certification(holds=False, reason="x is not a ray of descent within eps_infeasible")
