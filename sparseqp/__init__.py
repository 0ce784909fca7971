"""A solver for large sparse convex quadratic programs."""

from sparseqp._errors import FormatError, InvalidProblem, MemoryLimitError, NonConvexError
from sparseqp._inputs import from_triangle
from sparseqp._problem import Problem, QuadraticConstraint
from sparseqp._result import Info, Interrupted, Iteration, Result, Status, Timings
from sparseqp._settings import Settings
from sparseqp._version import __version__

__all__ = [
    "FormatError",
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
    "Status",
    "Timings",
    "__version__",
    "from_triangle",
]
