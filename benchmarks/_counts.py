"""The counts that have no noise."""

from contextlib import contextmanager
from unittest import mock

from sparseqp import Solver

COUNTS = ["iterations", "factorizations", "solves", "factor_nonzeros"]


@contextmanager
def counting():
    """Totals over all that runs inside, but for the nonzeros, which are those of the largest factor."""
    counts = dict.fromkeys(COUNTS, 0)
    run = Solver.solve

    def count_run(solver, *args, **keywords):
        before = {name: getattr(solver._tally, name, 0) for name in ("factorizations", "solves")}
        result = run(solver, *args, **keywords)
        for name, count in before.items():
            counts[name] += getattr(solver._tally, name, 0) - count
        counts["iterations"] += result.iterations
        counts["factor_nonzeros"] = max(counts["factor_nonzeros"], result.info.factor_nonzeros)
        return result

    with mock.patch.object(Solver, "solve", count_run):
        yield counts


def count_of(name, call, *args):
    with counting() as counts:
        call(*args)
    return counts[name]
