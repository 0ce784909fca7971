"""The steps of the iteration, taken by hand."""

from contextlib import nullcontext
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from sparseqp import Problem, Settings
from sparseqp._ipm import parameters
from sparseqp._ipm.homogeneous import HomogeneousStep
from sparseqp._ipm.loop import steps
from sparseqp._ipm.mehrotra import PredictorCorrector
from sparseqp._ipm.model import Model
from sparseqp._ipm.newton import Newton
from sparseqp._ipm.start import cold_start
from sparseqp._linsolve.protocol import NumericalFailure, Tally
from sparseqp._prepare.prepared import Prepared
from sparseqp._prepare.units import units_of
from tests.support.checks import assert_farkas
from tests.support.planted import with_farkas_vector, with_solution


def begun(method, problem):
    prepared = Prepared(problem, Settings(), Tally())
    system = prepared.newton_system()
    model = Model(prepared.scaled, units_of(prepared.scaled, system.curvature))
    point = cold_start(model, system)
    return prepared, point, method(Newton(model, system), point)


def after_five_steps(method, problem, frees_scratch=False):
    _, point, stepper = begun(method, problem)
    first_gap = point.gap
    for _ in range(5):
        if frees_scratch:
            stepper.free_scratch()
        stepper.step(point)
    assert point.gap < first_gap / 100
    return np.concatenate([point.x, point.w, point.s, stepper.direction.u])


def test_freeing_the_scratch_between_steps_changes_no_bit(seed):
    problem = with_solution(seed).problem
    assert np.array_equal(*(after_five_steps(PredictorCorrector, problem, frees) for frees in (True, False)))


def test_repeating_the_corrector_saves_steps_where_slack_and_multiplier_both_vanish(monkeypatch, rng):
    """The optimum x = 0 has multipliers of 0."""
    root = rng.normal(size=(60, 40))
    problem, counts = Problem(root.T @ root, np.zeros(40), lb=0.0), []
    for cheap in (0.0, 1.0):
        monkeypatch.setattr(parameters, "CHEAP_CORRECTOR", cheap)
        prepared, point, stepper = begun(PredictorCorrector, problem)
        counts.append(next(k for k, _ in enumerate(steps(point, stepper)) if point.mu < 1e-20))
        assert np.allclose(prepared.restore(*point.answer()).x, 0, atol=1e-8)
    assert counts[1] < counts[0]


@pytest.mark.parametrize("seed", range(3))
def test_five_homogeneous_steps_cut_the_gap_a_hundredfold(seed):
    assert np.isfinite(after_five_steps(HomogeneousStep, with_solution(seed).problem)).all()


def test_on_an_infeasible_problem_the_embedding_takes_tau_to_zero_and_leaves_a_farkas_vector(seed):
    problem = with_farkas_vector(seed, rank=0)
    prepared, point, stepper = begun(HomogeneousStep, problem)
    for _ in zip(range(40), steps(point, stepper), strict=False):
        if point.tau < 1e-9 * point.kappa:
            break
    assert point.tau < 1e-9 * point.kappa
    ray = prepared.restore(0 * point.x, point.w, ray=True)
    assert_farkas(problem, SimpleNamespace(status="primal_infeasible", **ray._asdict()))


@pytest.mark.parametrize("error", [NumericalFailure, ZeroDivisionError, OverflowError])
def test_only_a_breakdown_that_was_meant_ends_the_stream_quietly(monkeypatch, error):
    _, point, stepper = begun(PredictorCorrector, with_solution(0).problem)
    monkeypatch.setattr(stepper, "step", Mock(side_effect=error))
    with nullcontext() if error is NumericalFailure else pytest.raises(error):
        assert len(list(steps(point, stepper))) == 1


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_an_iterate_out_of_range_is_a_breakdown(value):
    _, point, _ = begun(PredictorCorrector, with_solution(0).problem)
    point.x[0] = value
    with pytest.raises(NumericalFailure):
        point.evaluate()


@pytest.mark.parametrize("method", [PredictorCorrector, HomogeneousStep])
@pytest.mark.parametrize("seed", range(3))
def test_the_steps_alone_reach_the_planted_optimum(method, seed):
    planted = with_solution(seed)
    problem = planted.problem
    prepared, point, stepper = begun(method, problem)
    for _ in range(40):
        if point.error > 1e-9:
            stepper.step(point)
    x = prepared.restore(*point.answer()).x
    assert np.allclose(problem.A @ x, problem.b, atol=1e-6)
    assert (problem.G @ x <= problem.h + 1e-6).all()
    assert x @ (problem.P @ x / 2 + problem.q) + problem.offset == pytest.approx(planted.objective, rel=1e-6, abs=1e-6)
