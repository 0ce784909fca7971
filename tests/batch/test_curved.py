"""Scenarios with cones and quadratic constraints. Each asks for the point of a ball that is nearest a target."""

import numpy as np
import pytest

from sparseqp import Cones, InvalidProblem, NonConvexError, Problem, QuadraticConstraint, solve_many
from tests.support.checks import assert_same_bits

TARGET = np.array([3.0, 4.0])
FREE = Problem(np.eye(2), -TARGET)


def cone(radius):
    return Cones.norm(np.eye(2), d=radius)


def quadratic(radius):
    return QuadraticConstraint(2 * np.eye(2), None, radius**2)


SCENARIOS = [
    ({"cones": cone(2), "quadratic_constraints": []}, 2),
    ({"cones": [cone(4), cone(3)], "quadratic_constraints": []}, 3),
    ({"cones": None, "quadratic_constraints": []}, 5),
    ({"cones": None, "quadratic_constraints": [quadratic(2)]}, 2),
    ({"cones": cone(4), "quadratic_constraints": [quadratic(3), quadratic(9)]}, 3),
    ({"cones": cone(0.5)}, 0.5),
    ({"q": -2 * TARGET}, 1),
]
each_base = pytest.mark.parametrize(
    "base", [FREE.replace(cones=cone(1)), FREE.replace(quadratic_constraints=[quadratic(1)])]
)


@each_base
@pytest.mark.parametrize("options", [{}, {"warm_start": True}, {"workers": 2}])
def test_scenarios_change_add_and_drop_them(base, options):
    results = solve_many(base, [update for update, _ in SCENARIOS], **options)
    for (_, radius), result in zip(SCENARIOS, results, strict=True):
        assert result.x == pytest.approx(TARGET * radius / 5, abs=1e-4)


@each_base
def test_nothing_is_left_of_the_scenario_before(base):
    updates = [update for update, _ in SCENARIOS]
    for update, result in zip(updates, solve_many(base, updates), strict=True):
        assert_same_bits(result, next(solve_many(base, [update])))


@each_base
def test_a_bad_scenario_spoils_no_other(base):
    concave = QuadraticConstraint(-np.eye(2), None, 1)
    updates = [{"cones": Cones(np.eye(3))}, {"quadratic_constraints": [concave]}, {"cones": cone(-1)}, {}]
    misshapen, nonconvex, empty, plain = solve_many(base, updates)
    assert isinstance(misshapen, InvalidProblem) and isinstance(nonconvex, NonConvexError)
    assert empty.status == "primal_infeasible"
    assert plain.x == pytest.approx(TARGET / 5, abs=1e-4)
