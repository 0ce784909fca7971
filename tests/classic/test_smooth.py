import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InvalidProblem, solve
from sparseqp.classic import SmoothProblem, phase_one
from tests.classic.problems import entropy

METHODS = ("barrier", "primal_dual")


def exponentials(x0, limit=2.0):
    """Maximise x + y subject to eˣ + eʸ ≤ limit."""
    return SmoothProblem(
        lambda x: -x.sum(),
        lambda x: -np.ones(2),
        lambda x: sp.csc_array((2, 2)),
        x0=x0,
        constraints=lambda x: [np.exp(x).sum() - limit],
        jacobian=np.exp,
        constraint_hessian=lambda x, z: sp.diags_array(z[0] * np.exp(x)),
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("x0", [[-1, -3], [3, 1]])
def test_a_curved_constraint_from_inside_and_outside(method, x0):
    result = solve(exponentials(x0), method=method)
    assert result.status == "optimal"
    np.testing.assert_allclose(np.append(result.x, result.z), [0, 0, 1], atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_entropy_with_one_share_held_down(method):
    first = {"constraints": lambda x: x[:1] - 0.1, "jacobian": lambda x: np.eye(5)[:1]}
    result = solve(entropy(5, lb=0, **first), method=method)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, [0.1, *[0.225] * 4], atol=1e-6)
    assert result.z[0] == pytest.approx(np.log(2.25), abs=1e-5)


def test_a_domain_that_is_not_stated_is_asked_for():
    with pytest.raises(InvalidProblem, match="state its domain"):
        solve(entropy(5), method="barrier")


def test_a_pattern_that_fills_in_after_the_start():
    """At x0 the Hessian of ‖x‖⁴/4 + ‖x‖²/2 − cᵀx is diagonal."""
    c = np.array([6.0, 8.0])
    problem = SmoothProblem(
        lambda x: (x @ x) ** 2 / 4 + x @ x / 2 - c @ x,
        lambda x: (x @ x + 1) * x - c,
        lambda x: (x @ x + 1) * np.eye(2) + 2 * np.outer(x, x),
        x0=[0, 0],
    )
    result = solve(problem, method="newton")
    np.testing.assert_allclose(result.x, c / 5, atol=1e-8)
    assert result.info.analyses == 2


def test_infeasibility_is_proved_by_tangents():
    problem = entropy(
        2,
        constraints=lambda x: [x @ x - 0.1],
        jacobian=lambda x: 2 * x,
        constraint_hessian=lambda x, z: 2 * z * np.eye(2),
    )
    assert phase_one(problem).verdict == "infeasible"
    assert solve(problem, method="barrier").status == "primal_infeasible"


def test_a_callback_may_overwrite_its_argument():
    def gradient(x):
        x -= 1
        return x

    result = solve(SmoothProblem(lambda x: (x - 1) @ (x - 1) / 2, gradient, x0=[5, 7]), method="gradient")
    np.testing.assert_allclose(result.x, 1, atol=1e-7)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"objective": 3}, "objective is a int"),
        ({"objective": lambda x: np.nan}, r"objective\(x0\)"),
        ({"gradient": lambda x: x[:1]}, r"gradient\(x0\) has 1 entries"),
        ({"hessian": lambda x: np.eye(3)}, r"hessian\(x\) has shape"),
        ({"hessian": None}, "second derivatives"),
        ({"constraints": lambda x: x}, "go together"),
        ({"constraints": lambda x: x - 9, "jacobian": lambda x: np.ones((1, 2))}, r"jacobian\(x\) has 1 rows"),
    ],
)
def test_faulty_callbacks_are_named(change, words):
    sound = {"objective": lambda x: x @ x / 2, "gradient": lambda x: x, "hessian": lambda x: np.eye(2)}
    with pytest.raises(InvalidProblem, match=words):
        solve(SmoothProblem(x0=[1, 2], **sound | change), method="barrier")
