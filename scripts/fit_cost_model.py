"""Fits the table RATES of sparseqp/_linsolve/cost.py, and prints it. Run it on a quiet machine; it takes a few minutes.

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
from sparseqp._kkt.direct import DirectSolver
from sparseqp._kkt.forms import Forms, augmented
from sparseqp._kkt.plan import Planner
from sparseqp._linsolve import cost
from sparseqp._linsolve.ordering import analyse
from sparseqp._linsolve.protocol import Tally
from sparseqp._prepare.standard import standard_of
from sparseqp.generators import FAMILIES

SIZES = (60, 500, 5_000, 40_000)
# METIS is considered only for large patterns that fill in, where it is slower for each node than on others.
LEAST_FOR_METIS, LEAST_FILL = 4_000, 3
# Work that is predicted to take longer than this many seconds is left out.
LONGEST = 0.8
FIELDS = ("nodes", "entries", "nonzeros", "flops", "panels", "stored", "rows", "scattered", "multiplied")
# The counts that can matter to each kind of work; others would only fit noise.
COUNTS = {
    "cholmod factor": ("nodes", "entries", "nonzeros", "flops"),
    "cholmod solve": ("nodes", "nonzeros"),
    "cholmod set-up": ("nodes", "entries", "nonzeros"),
    "columns factor": ("nodes", "entries", "nonzeros", "flops", "panels", "rows", "scattered", "multiplied"),
    "columns solve": ("nodes", "nonzeros", "panels", "rows"),
    "columns set-up": ("nodes", "entries", "nonzeros", "rows"),
    "blocked factor": ("nodes", "entries", "flops", "panels", "stored", "rows", "scattered", "multiplied"),
    "blocked solve": ("nodes", "panels", "stored", "rows"),
    "blocked set-up": ("nodes", "entries", "panels", "stored", "rows"),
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
            for kernel in ("cholmod", "columns", "blocked"):
                measure_kernel(saddle, form, kernel, samples)


def measure_kernel(saddle, form, kernel, samples):
    curvature, tally, settings = hessian_diagonal(saddle)[0], Tally(), sparseqp.Settings(ordering="amd")
    plan = Planner(saddle, settings, tally, curvature).analyse(form, "amd")
    plan.kernel = kernel
    fill, lower = plan.shape.fill, plan.pattern.lower
    if kernel == "cholmod":
        samples["amd"].append((fill, tally.cholmod_seconds))
        if (
            fill.nodes >= LEAST_FOR_METIS
            and fill.nonzeros > LEAST_FILL * fill.entries
            and cost.predicted("metis", fill) < 2 * LONGEST
        ):
            samples["metis"].append((fill, timed(lambda: analyse(lower, "metis", Tally()))))
    if cost.predicted(f"{kernel} factor", fill) > LONGEST:
        return
    solver = DirectSolver(saddle, plan, settings, tally := Tally())
    set_up = tally.blocked_seconds + tally.cholmod_seconds
    # A small diagonal keeps the fill from decaying into denormal numbers, which would slow CHOLMOD.
    diagonal = np.where(np.arange(saddle.size) < saddle.variables, 1e-3, -1e-3)
    first = timed(lambda: solver.factor(curvature, diagonal, (0.0, 0.0), 0.0))
    solver.numeric.rhs[:] = 0
    samples[f"{kernel} factor"].append((fill, later := timed(solver.numeric.refactor, 3)))
    samples[f"{kernel} solve"].append((fill, timed(solver.numeric.solve, 5)))
    samples[f"{kernel} set-up"].append((fill, set_up + max(first - later - form.assembly_seconds(), 0)))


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
    sparseqp.solve(FAMILIES["cvxqp"](300), kernel="blocked")  # loads BLAS and starts the threads
    for family in FAMILIES.values():
        for size in SIZES:
            with Threads(usable_cores()):
                measure(family(size), samples)
    for path in sys.argv[1:]:
        with Threads(usable_cores()):
            measure(sparseqp.read(path), samples)
    for work in cost.RATES:
        rates, error = fitted(work, samples[work])
        print(f'    "{work}": ({", ".join(f"{rate:.2g}" for rate in rates)}),  # within {error:.1f} times')
