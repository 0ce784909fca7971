"""Fits the `Rates` of each linear solver and ordering, and prints them. It takes a few minutes of a quiet machine.

Each kind of work is timed on every form of the generated families, and of any problem files given as arguments.
The rates are the nonnegative least-squares fit of the relative error.
"""

import sys
from collections import defaultdict
from time import perf_counter

import numpy as np
from scipy.optimize import nnls

import sparseqp
from sparseqp._base.machine import usable_cores
from sparseqp._base.saddle import hessian_diagonal
from sparseqp._base.threads import Threads
from sparseqp._kkt.condensed import CondensedSolver
from sparseqp._kkt.forms import Forms, augmented
from sparseqp._kkt.plan import Planner
from sparseqp._linsolve.cholmod.solver import CholmodSolver
from sparseqp._linsolve.cost import ORDERING_RATES
from sparseqp._linsolve.ordering import analyse
from sparseqp._linsolve.protocol import Tally
from sparseqp._linsolve.strips.solver import StripSolver
from sparseqp._linsolve.supernodal.solver import SupernodalSolver
from sparseqp._linsolve.symbolic import Fill
from sparseqp._prepare.standard import standard_of
from sparseqp.generators import FAMILIES

SIZES = (60, 500, 5_000, 40_000)
# METIS is considered only for large patterns that fill in, where it is slower for each node than on others.
LEAST_FOR_METIS, LEAST_FILL = 4_000, 3
# Work that is predicted to take longer than this many seconds is left out.
LONGEST = 0.8
FIELDS, SOLVERS = Fill._fields, (CholmodSolver, StripSolver, SupernodalSolver)
# The counts that can matter to each kind of work; others would only fit noise.
COUNTS = {
    "CholmodSolver factor": ("nodes", "entries", "nonzeros", "flops"),
    "CholmodSolver solve": ("nodes", "nonzeros"),
    "CholmodSolver set-up": ("nodes", "entries", "nonzeros"),
    "StripSolver factor": ("nodes", "entries", "nonzeros", "flops", "panels", "rows", "scattered", "multiplied"),
    "StripSolver solve": ("nodes", "nonzeros", "panels", "rows"),
    "StripSolver set-up": ("nodes", "entries", "nonzeros", "rows"),
    "SupernodalSolver factor": ("nodes", "entries", "flops", "panels", "stored", "rows", "scattered", "multiplied"),
    "SupernodalSolver solve": ("nodes", "panels", "stored", "rows"),
    "SupernodalSolver set-up": ("nodes", "entries", "panels", "stored", "rows"),
    "amd": ("nodes", "entries", "rows"),
    "metis": ("nodes", "entries"),
}


def timed(work, repeats=1):
    seconds = []
    for _ in range(repeats):
        start = perf_counter()
        work()
        seconds.append(perf_counter() - start)
    return min(seconds)


def measure(problem, samples):
    standard = standard_of(problem)
    saddle, forms = standard.saddle, Forms(standard.saddle, standard.is_equality())
    for form in (augmented(saddle), forms.normal_dual(), forms.normal_primal()):
        if form.assembly_seconds() < LONGEST / 10 and (form.name == "augmented" or len(form.eliminated)):
            for kind in SOLVERS:
                measure_kernel(saddle, form, kind, samples)


def measure_kernel(saddle, form, kind, samples):
    curvature, tally, settings = hessian_diagonal(saddle)[0], Tally(), sparseqp.Settings(ordering="amd")
    plan = Planner(saddle, settings, tally, curvature).analyse(form, "amd")
    plan.choice.solver = kind
    fill, lower = plan.symbolic.fill, plan.pattern.lower
    if kind is CholmodSolver:
        samples["amd"].append((fill, tally.seconds["cholmod"]))
        if (
            fill.nodes >= LEAST_FOR_METIS
            and fill.nonzeros > LEAST_FILL * fill.entries
            and ORDERING_RATES["metis"].seconds(fill) < 2 * LONGEST
        ):
            samples["metis"].append((fill, timed(lambda: analyse(lower, "metis", Tally()))))
    if kind.cost(fill).factor > LONGEST:
        return
    solver = CondensedSolver(saddle, plan, settings, tally := Tally())
    set_up = sum(tally.seconds.values())
    # A small diagonal keeps the fill from decaying into denormal numbers, which would slow CHOLMOD.
    diagonal = np.where(np.arange(saddle.size) < saddle.variables, 1e-3, -1e-3)
    first = timed(lambda: solver.factor(curvature, diagonal, (0.0, 0.0), 0.0))
    solver.solver.vector[:] = 0
    samples[f"{kind.__name__} factor"].append((fill, later := timed(lambda: solver.solver.factor(np.inf), 3)))
    samples[f"{kind.__name__} solve"].append((fill, timed(lambda: solver.solver.solve(None), 5)))
    samples[f"{kind.__name__} set-up"].append((fill, set_up + max(first - later - form.assembly_seconds(), 0)))


def fitted(work, samples):
    """The rates, and the factor within which they predict nine samples in ten."""
    is_used = np.array([True, *(name in COUNTS[work] for name in FIELDS)])
    shares = (
        np.array([np.array([1, *(getattr(fill, name) for name in FIELDS)]) / seconds for fill, seconds in samples])
        * is_used
    )
    scales = np.maximum(shares.max(axis=0), 1)
    rates = nnls(shares / scales, np.ones(len(shares)))[0] / scales
    return rates, np.exp(np.quantile(np.abs(np.log(shares @ rates)), 0.9))


if __name__ == "__main__":
    samples = defaultdict(list)
    sparseqp.solve(FAMILIES["cvxqp"](5000), kernel="blocked")  # loads BLAS and starts the threads
    for family in FAMILIES.values():
        for size in SIZES:
            with Threads(usable_cores()):
                measure(family(size), samples)
    for path in sys.argv[1:]:
        with Threads(usable_cores()):
            measure(sparseqp.read(path), samples)
    for work in COUNTS:
        rates, error = fitted(work, samples[work])
        named = ", ".join(f"{name}={rate:.2g}" for name, rate in zip(FIELDS, rates[1:], strict=True) if rate)
        print(f"{work}: Rates({rates[0]:.2g}, {named})  # within {error:.1f} times")
