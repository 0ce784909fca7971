import numpy as np
import pytest

from sparseqp import Problem, QuadraticConstraint, certify, solve
from sparseqp.classic import phase_one
from tests.classic.problems import planted


def triangle(room):
    """x ≥ 1, y ≥ 1 and x + y ≤ 2 + room, beside a variable with plenty."""
    return Problem(None, [0, 0, 0], [[1, 1, 0]], [2 + room], lb=[1, 1, 3], ub=[9, 9, 4])


def balls(distance):
    centres = np.array([[1.0, 2.0], [1.0 + 0.6 * distance, 2.0 + 0.8 * distance]])
    rows = [QuadraticConstraint(np.eye(2), -centre, (1 - centre @ centre) / 2) for centre in centres]
    return Problem(None, [1, 1], quadratic_constraints=rows)


@pytest.mark.parametrize("problem", [planted(0)[0], triangle(1), triangle(1e-7)])
def test_finds_an_interior_point(problem):
    found = phase_one(problem)
    x, p = found.x, problem
    assert found.verdict == "interior"
    assert found.s == pytest.approx(np.concatenate([p.G @ x - p.h, p.h_lower - p.G @ x, x - p.ub, p.lb - x]).max())
    assert found.s < 0
    np.testing.assert_allclose(p.A @ x, p.b, atol=1e-9)


def test_names_the_limits_that_leave_no_interior():
    found = phase_one(triangle(0))
    assert found.verdict == "no_interior"
    assert (found.tight.rows.tolist(), found.tight.bounds.tolist()) == ([1], [-1, -1, 0])
    np.testing.assert_allclose(found.x[:2], 1, atol=1e-9)
    assert 3 < found.x[2] < 4


@pytest.mark.parametrize("problem", [triangle(-1), triangle(-1e-6), balls(3)])
def test_proves_infeasibility(problem):
    found = phase_one(problem)
    assert found.verdict == "infeasible"
    assert found.s > 0
    assert certify(problem, found.proof)


def test_balls_that_overlap_and_balls_that_touch():
    assert phase_one(balls(1.9)).verdict == "interior"
    assert phase_one(balls(2)).verdict == "no_interior"
    result = solve(balls(2), method="barrier")
    assert result.status == "stalled"
    assert "strictly inside" in result.message


def test_a_start_inside_is_kept():
    found = phase_one(triangle(1), x0=[1.25, 1.25, 3.5])
    assert (found.iterations, found.x.tolist()) == (0, [1.25, 1.25, 3.5])


def test_a_limit_leaves_it_undecided():
    assert phase_one(triangle(0), max_iter=1).verdict == "undecided"
