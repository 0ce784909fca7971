import numpy as np
import pytest

from sparseqp import InvalidProblem, Problem, solve
from sparseqp.classic import SmoothProblem, convergence_rate
from tests.classic.problems import assert_kkt, planted

# 5x² + y² + 4xy − 6x − 4y + 15
BOWL = Problem([[10, 4], [4, 2]], [-6, -4], offset=15)
SMALLEST, LARGEST = np.linalg.eigvalsh(BOWL.P.toarray())
DIRECTIONS = ("steepest", "scaled", "newton", "modified_newton")


def descend(problem=BOWL, x0=(0, 10), **options):
    return solve(problem, method="gradient", x0=x0, record=True, **options)


def test_exact_steps_on_the_worked_example():
    result = descend()
    np.testing.assert_allclose(result.history[1].x, [-2.923039454, 8.624452021], atol=1e-9)
    np.testing.assert_allclose(result.x, [-1, 4], atol=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10))


def test_successive_exact_steps_are_orthogonal():
    steps = np.diff([iterate.x for iterate in descend().history[:8]], axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    np.testing.assert_allclose((steps[1:] * steps[:-1]).sum(axis=1), 0, atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_each_exact_step_gains_what_the_condition_number_promises(seed):
    history = descend(x0=10 * np.random.default_rng(seed).normal(size=2)).history
    errors = np.array([iterate.objective - 10 for iterate in history])
    errors, kappa = errors[errors > 1e-7], LARGEST / SMALLEST
    assert len(errors) > 1
    assert (errors[1:] <= ((kappa - 1) / (kappa + 1)) ** 2 * errors[:-1] * (1 + 1e-6)).all()


@pytest.mark.parametrize("x0", [(0, 10), (-50, 3), (7, 7)])
def test_a_constant_step_converges_only_below_two_over_the_largest_eigenvalue(x0):
    assert descend(x0=x0, step="constant", step_size=1.95 / LARGEST).status == "optimal"
    beyond = descend(x0=x0, step="constant", step_size=2.05 / LARGEST)
    assert beyond.status == "stalled"
    assert "diverge" in beyond.message


def test_the_rate_of_a_constant_step():
    rate = convergence_rate(descend(step="constant", step_size=0.1))
    assert rate.order == pytest.approx(1, abs=1e-3)
    assert rate.factor == pytest.approx(1 - 0.1 * SMALLEST, rel=1e-2)


def test_the_rate_of_a_zigzag():
    result = descend()
    errors = [np.linalg.norm(iterate.x - [-1, 4]) for iterate in result.history]
    rate = convergence_rate(result)
    assert rate.order == pytest.approx(1, abs=1e-3)
    assert rate.factor == pytest.approx(np.sqrt(errors[4] / errors[2]), rel=1e-2)


def test_a_rate_needs_a_history():
    with pytest.raises(InvalidProblem, match="record=True"):
        convergence_rate(solve(BOWL, method="gradient"))


def test_diminishing_and_limited_steps():
    steps = [iterate.step for iterate in descend(step="diminishing", step_size=0.1, max_iter=4).history[1:]]
    assert steps == pytest.approx([0.1, 0.1 / 2, 0.1 / 3, 0.1 / 4])
    limited = descend(step="limited", step_size=0.5)
    assert (limited.status, max(iterate.step for iterate in limited.history)) == ("optimal", 0.5)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("step", ["exact", "limited", "armijo"])
def test_projection_onto_bounds(direction, step):
    problem, x, _ = planted(2, n=10, equalities=0, inequalities=0)
    result = descend(problem, None, direction=direction, step=step)
    assert_kkt(problem, result)
    np.testing.assert_allclose(result.x, x, atol=1e-6)
    assert all(((problem.lb <= it.x) & (it.x <= problem.ub)).all() for it in result.history)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("step", ["exact", "armijo"])
def test_a_function_with_a_domain(direction, step):
    c = np.array([1.0, 2.0, 4.0])
    problem = SmoothProblem(
        lambda x: c @ x - np.log(x).sum(), lambda x: c - 1 / x, lambda x: np.diag(x**-2), x0=[1] * 3
    )
    result = descend(problem, [2, 0.7, 0.3], direction=direction, step=step)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, 1 / c, atol=1e-6)
    if direction.endswith("newton"):
        assert result.info.factorizations == (1 if direction == "modified_newton" else result.iterations)


@pytest.mark.parametrize("stop", ["gradient", "f_absolute", "f_relative", "x_absolute", "x_relative"])
def test_stops_at_the_first_iterate_that_meets_the_rule(stop):
    result = descend(stop=stop, tolerance=1e-3)
    x, f = np.array([it.x for it in result.history]), np.array([it.objective for it in result.history])
    moves = np.linalg.norm(np.diff(x, axis=0), axis=1)
    measure = {
        "gradient": np.linalg.norm(x @ BOWL.P + BOWL.q, axis=1),
        "f_absolute": -np.diff(f),
        "f_relative": -np.diff(f) / f[:-1],
        "x_absolute": moves,
        "x_relative": moves / np.linalg.norm(x[:-1], axis=1),
    }[stop]
    assert measure[-1] <= 1e-3 < measure[:-1].min()
    assert result.status == "stalled"
    assert stop in result.message
