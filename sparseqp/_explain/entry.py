"""From a result to its explanation."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._checks.certify import certify
from sparseqp._errors import InvalidProblem
from sparseqp._explain import words
from sparseqp._explain.budget import Budget
from sparseqp._explain.conflict import ConflictSearch
from sparseqp._explain.explanation import Explanation, Limit, Move
from sparseqp._explain.limits import Limits, name_of
from sparseqp._explain.ray import sparse_ray
from sparseqp._fields import answer_sizes
from sparseqp._problem import Problem, require_problem
from sparseqp._result import Answer, Result, Status
from sparseqp._settings import Settings
from sparseqp._types import Mask, Vector

# Tells another problem's result from one that was solved with a looser eps_infeasible.
LOOSEST_PROOF = 1e-4


def explain(problem: Problem, result: Result, *, time_limit: float | None = 10.0) -> Explanation:
    """Name a small set of limits that conflict, or the variables along which the objective falls without end.

    The search for a smaller set stops after `time_limit` seconds (None: never), with the smallest found so far.
    A result of any other status gives an explanation that names nothing and says so.
    """
    require_problem(problem)
    if not isinstance(result, Result):
        raise InvalidProblem(f"expected a sparseqp.Result, not {type(result).__name__}; pass what solve returned")
    budget = Budget(Settings(time_limit=time_limit).time_limit)
    if result.status not in (Status.primal_infeasible, Status.dual_infeasible):
        return Explanation(status=result.status, _text=words.no_proof_words(result.status))
    sizes = tuple(len(getattr(result, name)) for name in Answer._fields)
    if sizes != answer_sizes(problem) or not certify(problem, result, eps_infeasible=LOOSEST_PROOF):
        raise InvalidProblem(
            f"the result does not prove this problem {result.status}; pass the problem that it came from "
            "(after an update, that is solver.problem)"
        )
    with np.errstate(all="ignore"):
        if result.status == Status.dual_infeasible:
            return _explain_ray(problem, result, budget)
        return _explain_conflict(problem, result, budget)


def _explain_ray(problem: Problem, result: Result, budget: Budget) -> Explanation:
    x = sparse_ray(problem, result.x, budget)
    rates = x / np.abs(x).max()
    moving = sorted(np.flatnonzero(rates).tolist(), key=lambda j: -abs(rates[j]))
    ray = tuple(Move(index=j, name=name_of(problem.variable_names, "x", j), rate=float(rates[j])) for j in moving)
    text, full = (words.ray_words(problem, ray, fold=fold) for fold in (True, False))
    return Explanation(status=result.status, ray=ray, _text=text, _full_text=full)


def _explain_conflict(problem: Problem, result: Result, budget: Budget) -> Explanation:
    limits, irreducible = Limits(problem), True
    if not (conflict := _crossed(limits)):
        search = ConflictSearch(limits, result, budget)
        irreducible, weights = search.run(), search.weights
        conflict = tuple(limits.describe(i, "upper" if weights[i] > 0 else "lower") for i in _support(weights))
    text, full = (words.conflict_words(limits, conflict, irreducible, fold=fold) for fold in (True, False))
    return Explanation(status=result.status, conflict=conflict, irreducible=irreducible, _text=text, _full_text=full)


def _crossed(limits: Limits) -> tuple[Limit, ...]:
    """Limits that conflict on their own, and so come without a Farkas vector."""
    for i in _support(limits.lower == math.inf):
        return (limits.describe(i, "lower"),)
    for i in _support(limits.upper == -math.inf):
        return (limits.describe(i, "upper"),)
    for i in _support(limits.lower > limits.upper):
        if limits.rows.indptr[i] == limits.rows.indptr[i + 1]:
            # An empty row is zero, which already breaks one of the two.
            return (limits.describe(i, "lower" if limits.lower[i] > 0 else "upper"),)
        return limits.describe(i, "lower"), limits.describe(i, "upper")
    return ()


def _support(values: Vector | Mask) -> list[int]:
    return [int(i) for i in np.flatnonzero(values)]
