"""The names that `sparseqp` offers."""

from sparseqp import __version__
from sparseqp._active.derivatives import Derivative, Gradients
from sparseqp._api import solve, solve_qp
from sparseqp._batch import solve_many
from sparseqp._checks.certify import Certification, certify
from sparseqp._errors import FormatError, InvalidProblem, MemoryLimitError, NonConvexError
from sparseqp._explain import Explanation, explain
from sparseqp._inputs import from_triangle
from sparseqp._io.faults import FormatWarning
from sparseqp._io.files import read, write
from sparseqp._problem import Problem, QuadraticConstraint
from sparseqp._result import Info, Interrupted, Iteration, Result, Status, Timings
from sparseqp._rows.cones import Cones
from sparseqp._settings import Settings
from sparseqp._solver import Solver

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
