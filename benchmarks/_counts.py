"""The counts that have no noise, taken from outside the solver."""

from contextlib import contextmanager
from unittest import mock

from sparseqp import Solver
from sparseqp._kkt.direct import DirectSolver

COUNTS = ["iterations", "factorizations", "solves", "factor_nonzeros"]


@contextmanager
def counting():
    """Totals over all that runs inside, but for the nonzeros, which are those of the largest factor."""
    counts = dict.fromkeys(COUNTS, 0)
    run, factor, solve = Solver.solve, DirectSolver.factor, DirectSolver.solve

    def count_run(*args, **keywords):
        result = run(*args, **keywords)
        counts["iterations"] += result.iterations
        counts["factor_nonzeros"] = max(counts["factor_nonzeros"], result.info.factor_nonzeros)
        return result

    def count_factor(*args, **keywords):
        counts["factorizations"] += 1
        return factor(*args, **keywords)

    def count_solve(*args, **keywords):
        counts["solves"] += 1
        return solve(*args, **keywords)

    with (
        mock.patch.object(Solver, "solve", count_run),
        mock.patch.multiple(DirectSolver, factor=count_factor, solve=count_solve),
    ):
        yield counts


def count_of(name, call, *args):
    with counting() as counts:
        call(*args)
    return counts[name]
