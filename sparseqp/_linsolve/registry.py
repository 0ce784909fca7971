"""The values of the setting `kernel`, and the linear solvers that each stands for."""

from __future__ import annotations

from sparseqp._linsolve.cholmod.solver import CholmodSolver
from sparseqp._linsolve.iterative.solver import IterativeSolver
from sparseqp._linsolve.mumps.solver import MumpsSolver
from sparseqp._linsolve.protocol import Bounded, LinearSolver, Purpose
from sparseqp._linsolve.strips.solver import StripSolver
from sparseqp._linsolve.supernodal.solver import SupernodalSolver

KERNELS: dict[str, tuple[type[LinearSolver], ...]] = {
    "cholmod": (CholmodSolver,),
    "blocked": (StripSolver, SupernodalSolver),
    "iterative": (IterativeSolver,),
    "mumps": (MumpsSolver,),
}
# These need libraries that a plain install lacks, and so are used only when named.
OPTIONAL = ("mumps",)


def kernel_names() -> tuple[str, ...]:
    return "auto", *KERNELS


def solvers_for(kernel: str, purpose: Purpose) -> list[tuple[str, type[LinearSolver]]]:
    """Those that the plan chooses from, with their kernels. Where a kernel declines, any other may stand in."""
    able = [(name, solver) for name, own in KERNELS.items() for solver in own if purpose not in solver.declines]
    named = [(name, solver) for name, solver in able if name == kernel]
    return named or [
        (name, solver) for name, solver in able if name not in OPTIONAL and not issubclass(solver, Bounded)
    ]


def bounded_kernels() -> list[str]:
    """Those that need no complete factor. `auto` turns to the first when one is too large or too slow."""
    return [name for name, own in KERNELS.items() if all(issubclass(solver, Bounded) for solver in own)]
