"""A CVXPY model as a `Problem`, and what of the model each row and variable came from."""

from __future__ import annotations

from typing import Any

import cvxpy
import numpy as np
from cvxpy import settings as keys

from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem
from sparseqp._rows.cones import restated
from sparseqp.interfaces.cvxpy._solver import SparseQP, constraints_in, problem_in


def to_problem(model: Any, *, use_quad_obj: bool = True) -> Problem:
    """What the solver is given for a `cvxpy.Problem`, at the present values of its parameters.

    Its objective is the model's, constant and sense included, and its names are those of the model's variables and
    constraints. The model is left as it was.
    """
    require_model(model)
    constraints = dict(enumerate(model.constraints))
    return Compiled(model.objective, constraints, solver_opts={"use_quad_obj": use_quad_obj}).problem


def require_model(model: object) -> None:
    if not isinstance(model, cvxpy.Problem):
        raise InvalidProblem(f"expected a cvxpy.Problem, not {type(model).__name__}")


def constraint_name(constraint: Any, position: int) -> str:
    return constraint.label or f"constraints[{position}]"


class Compiled:
    """`owners[kind][i]` is the key in `constraints` of the one behind a row or cone, and `variables[j]` the
    model's variable behind a column. Both are None for what CVXPY added.
    """

    def __init__(self, objective: Any, constraints: dict[int, Any], **options: Any) -> None:
        # A model of our own, as compiling the user's would drop the compilation and the solver that it keeps.
        model = cvxpy.Problem(objective, list(constraints.values()))
        data, chain, inverse_data = model.get_problem_data(SparseQP(), **options)
        compiled_ids = chain.compose_constr_id_map()
        positions = {compiled_ids.get(each.id, each.id): position for position, each in constraints.items()}
        self.owners: dict[str, list[int | None]] = {}
        names: dict[str, list[str]] = {}
        added = 0
        for kind, parts in constraints_in(inverse_data[-1]).items():
            self.owners[kind], names[kind] = [], []
            for part in parts:
                if (position := positions.get(part.id)) is None:
                    stem, added = f"implied{added}", added + 1
                else:
                    stem = constraint_name(constraints[position], position)
                each = _entry_names(stem, part.args[0].shape)  # that argument has one entry for each cone
                names[kind] += each
                self.owners[kind] += [position] * len(each)
        self.variables, variable_names = _columns(model, chain, data[keys.PARAM_PROB])
        problem = problem_in(
            data,
            offset=inverse_data[-1][keys.OFFSET],
            negated=isinstance(objective, cvxpy.Maximize),
            variable_names=variable_names,
            equality_names=names["equality"],
            inequality_names=names["inequality"],
        )
        if (cones := problem.cones) is not None:
            problem = problem.replace(cones=restated(cones, cones.F, cones.g, names=names["cone"]))
        self.problem = problem


def _columns(model: Any, chain: Any, program: Any) -> tuple[list[Any], list[str]]:
    compiled_ids = chain.compose_var_id_map()
    originals = {new: each for each in model.variables() for new in compiled_ids.get(each.id, [each.id])}
    variables, names, added = [], [], 0
    for part in sorted(program.variables, key=lambda part: program.var_id_to_col[part.id]):
        if (original := originals.get(part.id)) is None:
            stem, added = f"auxiliary{added}", added + 1
        elif original.shape != part.shape or original.is_complex():
            stem = f"{original.name()}.part{compiled_ids.get(original.id, [part.id]).index(part.id)}"
        else:
            stem = original.name()
        variables += [original] * part.size
        names += _entry_names(stem, part.shape)
    return variables, names


def _entry_names(stem: str, shape: tuple[int, ...]) -> list[str]:
    """In CVXPY's order, where the first index runs fastest."""
    if not shape:
        return [stem]
    return [f"{stem}[{','.join(map(str, index[::-1]))}]" for index in np.ndindex(shape[::-1])]
