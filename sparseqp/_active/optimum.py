"""Whether a result from earlier, or from another solver, is an optimum of the data at hand."""

from __future__ import annotations

import math

from sparseqp._checks.certify import certify
from sparseqp._problem import Problem
from sparseqp._result import Answer, Result
from sparseqp._settings import Settings

# Measured again on the same data, a figure comes out this near, if not the same.
SAME = 1e-9


def fault_as_optimum(problem: Problem, answer: Answer, result: Result, settings: Settings) -> str | None:
    """It must pass the solver's test, or else have the very figures with which it once passed a looser one."""
    check = certify(problem, answer, eps_abs=settings.eps_abs, eps_rel=settings.eps_rel)
    figures = ("objective", "primal_residual", "dual_residual", "gap")
    is_same = all(math.isclose(getattr(check, name), getattr(result, name), rel_tol=SAME) for name in figures)
    return None if check.holds or is_same else check.reason
