import multiprocessing
import os

import numpy as np
import pytest

from sparseqp import Problem, Status, generators
from sparseqp._compare import cases, process, runs
from sparseqp._compare.solvers import Claim

# ½x² + 3 over x ≥ 1 has its optimum 3.5 at 1, with the multiplier −1.
PROBLEM = Problem([[1.0]], [0.0], lb=1.0, offset=3.0)


def judge(status, x, z_box):
    claim = Claim(Status(status), 5, np.array(x), np.empty(0), np.empty(0), np.array(z_box))
    return runs.judged(runs.Run("p", "", 1, "piqp", ""), PROBLEM, process.Measured(claim, 0.1, 50.0))


@pytest.mark.parametrize(
    ("status", "x", "z_box", "verdict"),
    [
        ("optimal", [1.0], [-1.0], "pass"),
        ("optimal", [1.001], [-1.001], "inaccurate"),
        ("optimal", [0.0], [0.0], "inaccurate"),
        ("optimal", [1.0], [1.0], "inaccurate"),
        ("optimal", [np.nan], [-1.0], "inaccurate"),
        ("optimal", [], [], "inaccurate"),
        ("primal_infeasible", [0.0], [-1.0], "unproven"),
        ("dual_infeasible", [1.0], [0.0], "unproven"),
        ("stalled", [1.0], [-1.0], "gave up"),
    ],
)
def test_only_a_true_claim_passes(status, x, z_box, verdict):
    assert judge(status, x, z_box).verdict == verdict


def test_the_objective_is_computed_from_the_answer():
    assert judge("optimal", [1.0], [-1.0]).objective == 3.5


def test_a_slow_solver_is_stopped_and_spared_the_larger_sizes():
    comparison = runs.Comparison(["sparseqp"], 0.01, progress=lambda line: None)
    for case in cases.find(["cvxqp"], [20_000, 30_000]):
        comparison.add(case, case.load())
    assert [run.verdict for run in comparison.runs] == ["time limit", "skipped"]
    assert not multiprocessing.active_children()


class EndsTheProcessThatLoadsIt:
    def __reduce__(self):
        return os._exit, (7,)


def test_a_crash_or_an_exception_is_reported():
    with pytest.raises(process.SolverFailed, match="code 7"):
        process.measure("sparseqp", EndsTheProcessThatLoadsIt(), 10)
    with pytest.raises(process.SolverFailed, match="NonConvexError"):
        process.measure("sparseqp", generators.liswet(10).replace(P=-np.eye(10)), 10)
