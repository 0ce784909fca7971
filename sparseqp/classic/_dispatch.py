"""Runs the method that was named, or says why it does not apply."""

from __future__ import annotations

import difflib
from collections.abc import Callable
from dataclasses import fields
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem, require_problem
from sparseqp._result import Result
from sparseqp._settings import SETTING_NAMES, parse_settings
from sparseqp.classic._frame.options import (
    ActiveSetOptions,
    BarrierOptions,
    EllipsoidOptions,
    GradientOptions,
    NewtonOptions,
    Options,
    PrimalDualOptions,
)
from sparseqp.classic._frame.smooth import SmoothProblem, linear_part
from sparseqp.classic._frame.task import QuadraticTask, SmoothTask, Task
from sparseqp.classic._frame.watch import Watch
from sparseqp.classic._qp_methods.active_set import active_set
from sparseqp.classic._qp_methods.cg import conjugate_gradients
from sparseqp.classic._smooth_methods.barrier import barrier
from sparseqp.classic._smooth_methods.ellipsoid import MOST_VARIABLES, ellipsoid
from sparseqp.classic._smooth_methods.gradient import gradient
from sparseqp.classic._smooth_methods.newton import newton
from sparseqp.classic._smooth_methods.primal_dual import primal_dual

CALLBACKS = "callbacks"
NONLINEAR = "nonlinear constraints"
INEQUALITIES = "inequality rows"
BOUNDS = "bounds"
EQUALITIES = "equality rows"
MANY_VARIABLES = f"more than {MOST_VARIABLES} variables"


class Method(NamedTuple):
    run: Callable[[Watch, Any], None]
    options: type[Options]
    max_iter: int
    refuses: tuple[str, ...] = ()
    reduces: bool = False
    scales: bool = True  # False where the iterates depend on the units, which are then the user's choice


METHODS = {
    "newton": Method(newton, NewtonOptions, 200, (NONLINEAR, INEQUALITIES, BOUNDS)),
    "barrier": Method(barrier, BarrierOptions, 2000, reduces=True),
    "primal_dual": Method(primal_dual, PrimalDualOptions, 1000, reduces=True),
    "active_set": Method(active_set, ActiveSetOptions, 100_000, (CALLBACKS, NONLINEAR), reduces=True),
    "gradient": Method(gradient, GradientOptions, 10_000, (NONLINEAR, INEQUALITIES, EQUALITIES), scales=False),
    "cg": Method(conjugate_gradients, Options, 10_000, (CALLBACKS, NONLINEAR, INEQUALITIES, BOUNDS)),
    "ellipsoid": Method(ellipsoid, EllipsoidOptions, 500_000, (MANY_VARIABLES,), scales=False),
}


def solve(problem: object, method: str, keywords: dict[str, Any]) -> Result:
    if method == "ipm":
        if isinstance(problem, SmoothProblem):
            raise InvalidProblem("a SmoothProblem needs a method; pass method='barrier', 'primal_dual' or 'newton'")
        require_problem(problem)
    chosen = METHODS[method]
    with np.errstate(all="ignore"):
        watch, options = prepare(problem, method, chosen, keywords)
        return watch.run(lambda: chosen.run(watch, options))


def prepare(problem: object, name: str, method: Method, keywords: dict[str, Any]) -> tuple[Watch, Any]:
    started = perf_counter()
    if not isinstance(problem, Problem | SmoothProblem):
        raise InvalidProblem(f"expected a sparseqp.Problem or a classic.SmoothProblem, not {type(problem).__name__}")
    own = [option.name for option in fields(method.options)]
    _refuse_unknown(name, keywords, own)
    options = method.options(**{key: value for key, value in keywords.items() if key in own})
    settings = parse_settings({key: value for key, value in keywords.items() if key not in own})
    _require_applicable(problem, name, method)

    n = len(problem.x0 if isinstance(problem, SmoothProblem) else problem.q)
    start = options.x0.x if isinstance(options.x0, Result) else options.x0
    x0 = None if start is None else inputs.vector("x0", start, n)
    task: Task
    if isinstance(problem, SmoothProblem):
        task = SmoothTask(problem, x0)
    else:
        reduce = method.reduces and keywords.get("working_set") is None
        task = QuadraticTask(problem, settings, x0, reduce=reduce, scale=method.scales)
    return Watch(name, task, settings, method.max_iter, started), options


def _refuse_unknown(name: str, keywords: dict[str, Any], own: list[str]) -> None:
    for key in keywords:
        if key not in own and key not in SETTING_NAMES:
            close = difflib.get_close_matches(key, [*own, *SETTING_NAMES], n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"beside the common settings it takes {', '.join(own)}"
            raise InvalidProblem(f"unknown setting {key!r} for {name}; {hint}")


def _require_applicable(problem: Problem | SmoothProblem, name: str, method: Method) -> None:
    if isinstance(problem, SmoothProblem):
        p, has = linear_part(problem), {CALLBACKS: True, NONLINEAR: problem.constraints is not None}
    else:
        p, has = problem, {CALLBACKS: False, NONLINEAR: bool(problem.quadratic_constraints)}
    if p.cones is not None:
        raise InvalidProblem(f"{name} does not apply to a problem with cones; the default method, ipm, does")
    is_limited = np.isfinite(p.h_lower) | np.isfinite(p.h)
    has[INEQUALITIES] = bool((is_limited & (p.h_lower != p.h)).any())
    has[EQUALITIES] = bool(len(p.b) or (is_limited & (p.h_lower == p.h)).any())
    has[BOUNDS] = bool(((np.isfinite(p.lb) | np.isfinite(p.ub)) & (p.lb != p.ub)).any())
    has[MANY_VARIABLES] = len(p.q) > MOST_VARIABLES
    if obstacles := [feature for feature in method.refuses if has[feature]]:
        others = [other for other, entry in METHODS.items() if not any(has[feature] for feature in entry.refuses)]
        others = others if has[CALLBACKS] else ["ipm", *others]
        raise InvalidProblem(
            f"{name} does not apply to a problem with {' and '.join(obstacles)}; these do: {', '.join(others)}"
        )
