"""Every adapter must hand back multipliers in the signs and places of a Result."""

import numpy as np
import pytest

from sparseqp import Problem
from sparseqp._compare import solvers

# A planted optimum, with an active limit of every kind and one that is slack.
x = np.array([1.0, -2.0, 0.5, 3.0, 0.0, 1.0, 2.0])
y, z, z_box = np.array([0.7]), np.array([1.5, -0.4, 0.0]), np.array([2.0, -1.0, 0, 0, 0.3, 0, 0])
rng = np.random.default_rng(0)
P, A, G = np.eye(7) + 0.1, rng.standard_normal((1, 7)), rng.standard_normal((3, 7))
inf = np.inf
PLANTED = Problem(
    P,
    -(P @ x + A.T @ y + G.T @ z + z_box),
    G,
    G @ x + [0, 2, 1],
    A,
    A @ x,
    lb=[-inf, -2, -5, -inf, 0, -inf, -inf],
    ub=[1, 4, inf, inf, 0, inf, inf],
    h_lower=G @ x - [inf, 0, 1],
)


@pytest.fixture(params=solvers.SOLVERS)
def adapter(request):
    if not solvers.SOLVERS[request.param].installed:
        pytest.skip(f"{request.param} is not installed")
    return solvers.SOLVERS[request.param].adapter


def test_the_planted_answer_comes_back(adapter):
    claim = adapter(PLANTED)()
    assert claim.status == "optimal"
    for found, planted in ((claim.x, x), (claim.y, y), (claim.z, z), (claim.z_box, z_box)):
        assert found == pytest.approx(planted, abs=1e-5)


def test_a_linear_program(adapter):
    claim = adapter(Problem(None, [1, 2], A=[1, 1], b=1, lb=0))()
    assert np.r_[claim.x, claim.y, claim.z_box] == pytest.approx([1, 0, -1, 0, -1], abs=1e-5)


def test_a_missing_solver_is_left_out_unless_asked_for(monkeypatch):
    monkeypatch.setitem(solvers.SOLVERS, "piqp", solvers.SOLVERS["piqp"]._replace(modules=("not_a_module",)))
    assert "piqp" not in solvers.chosen(None)
    with pytest.raises(ValueError, match="pip install 'piqp"):
        solvers.chosen(["piqp"])
