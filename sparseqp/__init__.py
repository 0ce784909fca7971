"""A solver for large sparse convex quadratic programs."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from sparseqp import _moved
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
from sparseqp._settings import Settings
from sparseqp._solver import Solver
from sparseqp._version import __version__

__all__ = [
    "Certification",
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

_moved.keep_old_pickles_loading()

_ON_FIRST_USE = ("classic", "generators", "interfaces", "models")

if TYPE_CHECKING:
    from sparseqp import classic, generators, interfaces, models  # noqa: F401
else:

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'sparseqp' has no attribute {name!r}")
        return _import_module(f"sparseqp.{name}")
