"""Each way of recovering earns its place: some models are solved with it, and not without."""

import numpy as np
import pytest

from sparseqp import generators, solve
from sparseqp._ipm.newton import Newton
from sparseqp._kkt.condensed import CondensedSolver
from sparseqp._kkt.plan import Planner
from sparseqp._kkt.system import NewtonSystem
from sparseqp._run import attempts
from sparseqp._run.attempts import Run
from tests.support import uneven
from tests.support.checks import assert_optimal
from tests.support.planted import with_solution

pytest.importorskip("cvxpy")
from tests.kinds.sweep import KINDS, outcome


def nothing(*_):
    pass


# What switches it off, a kind of model, and seeds. Which of those need it depends on the rounding of the machine.
STRATEGIES = {
    "floors": ((Newton, "_rebalance_floors", nothing), "markov_decision", [28, 61, 133, 179, 194]),
    "embedding": ((Run, "_homogeneous", nothing), "nearly_singular_definite", [3, 36, 54, 102]),
    "conflict": ((Run, "_seek_conflict", nothing), "conflict_beside_far_bounds", [96, 165, 271, 302, 315]),
    "restatements": ((attempts, "RESTATEMENTS", 0), "rounded_covariance", range(4)),
    "boosts": ((attempts, "BOOSTS", 0), "sum_of_squares", range(12)),
}


@pytest.mark.parametrize("name", STRATEGIES)
def test_some_models_need_it(name, monkeypatch):
    switch, kind, seeds = STRATEGIES[name]
    models = [KINDS[kind](np.random.default_rng(seed)) for seed in seeds]
    assert all(outcome(known, solve(known.problem)) == "right" for known in models)
    monkeypatch.setattr(*switch)
    assert any(outcome(known, solve(known.problem)) != "right" for known in models)


def test_parts_of_very_unlike_size_need_corrections(monkeypatch):
    cases = [uneven.joined(uneven.linear(k), uneven.resized(uneven.linear(k + 1), 1e11, 1e11)) for k in range(3)]
    assert all(case.error(solve(case.problem).x) <= 1e-5 for case in cases)
    monkeypatch.setattr(attempts, "CORRECTIONS", 0)
    assert any(case.error(solve(case.problem).x) > 1e-3 for case in cases)


def test_a_condensed_form_that_breaks_down_is_left_for_the_augmented_one(monkeypatch):
    problem, factor = generators.FAMILIES["lasso"](300), CondensedSolver.factor
    assert solve(problem).info.form != "augmented"
    monkeypatch.setattr(CondensedSolver, "factor", lambda self, *args: self.form == "augmented" and factor(self, *args))
    assert_optimal(problem, result := solve(problem))
    assert result.info.form == "augmented"
    monkeypatch.setattr(Run, "_uncondensed", nothing)
    assert solve(problem).status == "stalled"


def test_a_form_that_loses_its_digits_on_the_way_is_left_without_a_restart(monkeypatch):
    problem, exact, rng = with_solution(0, 60).problem, NewtonSystem.solve, np.random.default_rng(0)

    def lossy(self, rhs, solution, *arguments):
        error = exact(self, rhs, solution, *arguments)
        if self.condensed.form != "augmented" and self.tally.factorizations > 3:
            solution[: len(problem.q) // 2] += 1e-3 * rng.normal(size=len(problem.q) // 2)
            error = self.unrefined_error = 1e6
        return error

    monkeypatch.setattr(NewtonSystem, "solve", lossy)
    candidates = Planner._candidates
    monkeypatch.setattr(Planner, "_candidates", lambda self, limits, _: candidates(self, limits, "normal_primal"))
    monkeypatch.setattr(Run, "_uncondensed", nothing)
    assert_optimal(problem, solve(problem, polish=False))
    monkeypatch.setattr(Newton, "_leave_failed_form", nothing)
    assert solve(problem, polish=False, max_iter=60).status != "optimal"
