"""The names that `sparseqp` offers. What a solve needs loads at once, and the rest on first use."""

from typing import TYPE_CHECKING

from sparseqp import __version__
from sparseqp._api import from_triangle, solve, solve_qp
from sparseqp._errors import FormatError, InvalidProblem, MemoryLimitError, NonConvexError
from sparseqp._labels import LabelWarning
from sparseqp._problem import Problem
from sparseqp._result import Info, Interrupted, Iteration, Result, Status, Timings
from sparseqp._rows.cones import Cones
from sparseqp._rows.quadratic import QuadraticConstraint
from sparseqp._settings import Settings
from sparseqp._solver import Solver

if TYPE_CHECKING:
    from sparseqp._active.derivatives import Derivative, Gradients
    from sparseqp._batch import solve_many
    from sparseqp._checks.certify import Certification, certify
    from sparseqp._explain import Explanation, explain
    from sparseqp._io.faults import FormatWarning
    from sparseqp._io.files import read, write

# The module of each name above that is imported only for type checkers.
LATE = {
    "Certification": "sparseqp._checks.certify",
    "Derivative": "sparseqp._active.derivatives",
    "Explanation": "sparseqp._explain",
    "FormatWarning": "sparseqp._io.faults",
    "Gradients": "sparseqp._active.derivatives",
    "certify": "sparseqp._checks.certify",
    "explain": "sparseqp._explain",
    "read": "sparseqp._io.files",
    "solve_many": "sparseqp._batch",
    "write": "sparseqp._io.files",
}

__all__ = [
    "Certification",
    "Cones",
    "Derivative",
    "Explanation",
    "FormatError",
    "FormatWarning",
    "Gradients",
    "Info",
    "Interrupted",
    "InvalidProblem",
    "Iteration",
    "LabelWarning",
    "MemoryLimitError",
    "NonConvexError",
    "Problem",
    "QuadraticConstraint",
    "Result",
    "Settings",
    "Solver",
    "Status",
    "Timings",
    "__version__",
    "certify",
    "explain",
    "from_triangle",
    "read",
    "solve",
    "solve_many",
    "solve_qp",
    "write",
]
