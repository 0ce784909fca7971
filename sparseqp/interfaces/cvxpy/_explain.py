"""Why a CVXPY model has no optimum, in terms of its own constraints and variables.

The rows of a conflict only suggest the constraints: CVXPY adds rows for atoms, and tells of no owner for those. So each
smaller set of the model's own parts is compiled and proved infeasible afresh.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import cvxpy
import numpy as np

from sparseqp import _explain
from sparseqp._api import solve
from sparseqp._explain import Explanation, words
from sparseqp._explain.budget import Budget
from sparseqp._explain.folding import folded
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._settings import Settings
from sparseqp.interfaces.cvxpy._compiled import Compiled, constraint_name, require_model

# The objective is a part like the constraints, as the domains of its atoms bind too.
OBJECTIVE = -1
# CVXPY prints a constraint with all its data; this much fits on a line beside a name.
WIDEST_STATEMENT = 80
# Of the time, for each of the two searches among rows: before and after the one among whole constraints.
SHARE_FOR_ROWS = 0.25
BOUNDING_ATTRIBUTES = ("nonneg", "nonpos", "pos", "neg", "bounds")


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelExplanation:
    """The model's own `constraints` that conflict, or the `variables` that run away. `str` gives it in words.

    In a conflict, `variables` are those whose attributes, such as `nonneg`, take part, and `objective` says whether the
    domain of the objective does. `irreducible` is true only if it was shown that, without any one of the constraints,
    the others can be met. `rows` explains the compiled problem of the parts named, entry by entry.
    """

    status: Status
    constraints: tuple[Any, ...] = ()
    variables: tuple[Any, ...] = ()
    objective: bool = False
    irreducible: bool = False
    rows: Explanation = field(repr=False)
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text


def explain(model: Any, *, time_limit: float | None = 10.0, **settings: Any) -> ModelExplanation:
    """Name a small set of a `cvxpy.Problem`'s constraints that conflict, or the variables along which it is unbounded.

    The model is solved afresh with these settings, at the present values of its parameters, and is left as it was.
    The search for a smaller set then stops after about `time_limit` seconds (None: never).
    """
    require_model(model)
    time_limit = Settings(time_limit=time_limit).time_limit
    row_time = None if time_limit is None else SHARE_FOR_ROWS * time_limit
    compiled = Compiled(model.objective, dict(enumerate(model.constraints)), ignore_dpp=True)
    result = solve(compiled.problem, **settings)
    if result.status == Status.dual_infeasible:
        # A model may have a ray and no feasible point; to CVXPY it is then infeasible.
        feasibility = solve(_without_objective(compiled.problem), **settings)
        result = feasibility if feasibility.status == Status.primal_infeasible else result
    if result.status != Status.primal_infeasible:
        rows = _explain.explain(compiled.problem, result, time_limit=time_limit)
        moving = _distinct(compiled.variables[move.index] for move in rows.ray)
        return ModelExplanation(status=result.status, variables=moving, rows=rows, _text=str(rows))

    budget = Budget(None if time_limit is None else (1 - SHARE_FOR_ROWS) * time_limit)
    rows = _explain.explain(compiled.problem, result, time_limit=row_time)
    suggested = {compiled.owners[limit.kind][limit.index] for limit in rows.conflict}
    search = _Search(model, budget)
    search.keep_only([part for part in search.parts if part in suggested])
    irreducible = search.run()
    if search.proof is not None:
        compiled, proof = search.proof
        rows = _explain.explain(compiled.problem, proof, time_limit=row_time)
    return _conflict(model, search.parts, irreducible, compiled, rows)


class _Search:
    """Shrinks `parts`, positions of constraints or `OBJECTIVE`, which are infeasible together at all times."""

    def __init__(self, model: Any, budget: Budget) -> None:
        self._objective, self._budget = model.objective, budget
        self._constraints = model.constraints
        self.parts = [OBJECTIVE, *range(len(self._constraints))]
        self.proof: tuple[Compiled, Result] | None = None

    def run(self) -> bool:
        """Drop runs of parts, halving those that are needed; say whether each part left was shown to be needed."""
        runs, irreducible = [self.parts], True
        while runs:
            if self._budget.is_spent():
                return False
            run = runs.pop()
            dropped = set(run)
            status = self.keep_only([part for part in self.parts if part not in dropped])
            if status != Status.primal_infeasible and len(run) > 1:
                runs += [run[len(run) // 2 :], run[: len(run) // 2]]
            elif status not in (Status.primal_infeasible, Status.optimal):
                irreducible = False
        return irreducible

    def keep_only(self, parts: list[int]) -> Status | None:
        """The verdict on these parts, which are kept if they conflict."""
        if not parts:
            return Status.optimal
        objective = self._objective if OBJECTIVE in parts else cvxpy.Minimize(0)
        constraints = {part: self._constraints[part] for part in parts if part != OBJECTIVE}
        if not any(each.variables() for each in (objective, *constraints.values())):
            objective = cvxpy.Minimize(cvxpy.Variable())  # CVXPY gives a solver no model without variables
        compiled = Compiled(objective, constraints, ignore_dpp=True)
        if (result := self._budget.solve(_without_objective(compiled.problem))) is None:
            return None
        if result.status == Status.primal_infeasible:
            self.parts, self.proof = parts, (compiled, result)
        return result.status


def _without_objective(problem: Problem) -> Problem:
    return problem.replace(P=None, q=np.zeros(len(problem.q)))


def _distinct(variables: Any) -> tuple[Any, ...]:
    return tuple({variable.id: variable for variable in variables if variable is not None}.values())


def _bounded_variables(compiled: Compiled, rows: Explanation) -> tuple[Any, ...]:
    """An attribute arrives as a row that no constraint owns, with one entry."""
    added = [c.index for c in rows.conflict if c.kind == "inequality" and compiled.owners[c.kind][c.index] is None]
    G = compiled.problem.G.tocsr()[added]
    columns = G.indices[G.indptr[:-1][np.diff(G.indptr) == 1]]
    return tuple(variable for variable in _distinct(compiled.variables[j] for j in columns) if _attributes(variable))


def _attributes(variable: Any) -> list[str]:
    return [name for name in BOUNDING_ATTRIBUTES if variable.attributes[name]]


def _conflict(
    model: Any, parts: list[int], irreducible: bool, compiled: Compiled, rows: Explanation
) -> ModelExplanation:
    everything = model.constraints
    constraints = {part: everything[part] for part in parts if part != OBJECTIVE}
    variables = _bounded_variables(compiled, rows)
    listing = [(constraint_name(each, part), _short(each.name())) for part, each in constraints.items()]
    listing += [(each.name(), f"is declared with {' and '.join(_attributes(each))}") for each in variables]
    if OBJECTIVE in parts:
        listing.append(("objective", f"the domain of {_short(str(model.objective.expr))}"))
    # Constraints that a loop wrote differ only in their numbers.
    groups = folded(re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "", " ".join(entry)) for entry in listing)
    names = words.aligned([listing[group[0]][0] for group in groups])
    lines = [
        f"  {name}  {listing[group[0]][1]}" + (f", and {len(group) - 1} like it" if len(group) > 1 else "")
        for name, group in zip(names, groups, strict=True)
    ]
    return ModelExplanation(
        status=Status.primal_infeasible,
        constraints=tuple(constraints.values()),
        variables=variables,
        objective=OBJECTIVE in parts,
        irreducible=irreducible,
        rows=rows,
        _text=words.framed(lines, "model", "constraint", len(listing), irreducible),
    )


def _short(statement: str) -> str:
    """On one line, with both ends kept, as the relation and its limit may stand at either."""
    text = " ".join(statement.split())
    if len(text) > WIDEST_STATEMENT:
        text = f"{text[: WIDEST_STATEMENT // 2]} ... {text[-WIDEST_STATEMENT // 2 :]}"
    return words.printable(text)
