"""The textbook methods, which `sparseqp.solve(problem, method=...)` runs, and what goes with them."""

from sparseqp.classic._frame.smooth import SmoothProblem
from sparseqp.classic._inspect import Centre, PhaseOne, Rate, central_path, convergence_rate, phase_one
from sparseqp.classic._plots import convergence as plot_convergence
from sparseqp.classic._qp_methods.working_set import WorkingSet

__all__ = [
    "Centre",
    "PhaseOne",
    "Rate",
    "SmoothProblem",
    "WorkingSet",
    "central_path",
    "convergence_rate",
    "phase_one",
    "plot_convergence",
]
