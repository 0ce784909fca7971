"""The steps of the iteration, taken by hand."""

import numpy as np
import pytest

from sparseqp import Settings
from sparseqp._factor.contract import Tally
from sparseqp._ipm.homogeneous import HomogeneousStep
from sparseqp._ipm.model import Model
from sparseqp._ipm.newton import Newton
from sparseqp._ipm.start import cold_start
from sparseqp._ipm.step import PredictorCorrector
from sparseqp._prepare.prepared import Prepared
from sparseqp._prepare.units import units_of
from tests.support.planted import with_solution


def after_five_steps(method, problem, makes_room):
    prepared = Prepared(problem, Settings(), Tally())
    system = prepared.newton_system()
    model = Model(prepared.scaled, units_of(prepared.scaled, system.curvature))
    point = cold_start(model, system)
    stepper, first_gap = method(Newton(model, system), point), point.gap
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
