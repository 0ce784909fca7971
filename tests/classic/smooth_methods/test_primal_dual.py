import numpy as np
import pytest

from sparseqp import Problem, solve
from sparseqp.classic import phase_one
from tests.classic.problems import banded_qcqp


def test_iterates_are_strictly_feasible_on_one_analysis():
    problem = banded_qcqp(20, 3, seed=1)
    result = solve(problem, method="primal_dual", x0=phase_one(problem).x, record=True)
    assert (result.status, result.info.analyses) == ("optimal", 1)
    for x in (iterate.x for iterate in result.history):
        assert ((problem.lb < x) & (x < problem.ub)).all()
        assert all(x @ row.P @ x / 2 + row.q @ x < row.upper for row in problem.quadratic_constraints)


@pytest.mark.parametrize("gamma", [0.1, 0.5])
def test_a_full_step_on_an_lp_multiplies_the_gap_by_gamma(gamma):
    rng = np.random.default_rng(0)
    A = rng.random((3, 10))
    problem = Problem(None, rng.random(10), A=A, b=A.sum(axis=1), lb=0)
    history = solve(problem, method="primal_dual", gamma=gamma, record=True).history
    before, after = history[-2:]
    assert after.step == 1
    assert after.gap / before.gap == pytest.approx(gamma, rel=1e-3)
