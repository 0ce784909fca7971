"""The steps of the iteration, taken by hand."""

import numpy as np
import pytest

from sparseqp import Settings
from sparseqp._ipm.homogeneous import HomogeneousStep
from sparseqp._ipm.mehrotra import PredictorCorrector
from sparseqp._ipm.model import Model
from sparseqp._ipm.newton import Newton
from sparseqp._ipm.start import cold_start
from sparseqp._linsolve.protocol import Tally
from sparseqp._prepare.prepared import Prepared
from sparseqp._prepare.units import units_of
from tests.support.planted import with_solution


def begun(method, problem):
    prepared = Prepared(problem, Settings(), Tally())
    system = prepared.newton_system()
    model = Model(prepared.scaled, units_of(prepared.scaled, system.curvature))
    point = cold_start(model, system)
    return prepared, point, method(Newton(model, system), point)


def after_five_steps(method, problem, makes_room):
    _, point, stepper = begun(method, problem)
    first_gap = point.gap
    for _ in range(5):
        stepper.step(point)
        if makes_room:
            stepper.make_room()
    assert point.gap < first_gap / 100
    return np.concatenate([point.x, point.w, point.s, stepper.direction.u])


@pytest.mark.parametrize("method", [PredictorCorrector, HomogeneousStep])
@pytest.mark.parametrize("seed", range(3))
def test_making_room_between_steps_changes_no_bit(method, seed):
    problem = with_solution(seed).problem
    assert np.array_equal(after_five_steps(method, problem, True), after_five_steps(method, problem, False))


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
