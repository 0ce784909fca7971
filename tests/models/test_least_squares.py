import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear

from sparseqp import InvalidProblem, models

rng = np.random.default_rng(0)
X, y = rng.standard_normal((40, 12)), rng.standard_normal(40)


def test_unconstrained_agrees_with_lstsq():
    fit = models.least_squares(X, y)
    assert fit.status == "optimal"
    assert fit.coefficients == pytest.approx(np.linalg.lstsq(X, y, rcond=None)[0], abs=1e-7)


@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, sp.csr_matrix, sp.coo_array])
def test_bounds_agree_with_lsq_linear(form):
    expected = lsq_linear(X, y, (-0.05, 0.1), method="bvls")
    fit = models.least_squares(form(X), y, lb=-0.05, ub=0.1)
    assert expected.active_mask.any()
    assert fit.coefficients == pytest.approx(expected.x, abs=1e-6)
    assert fit.residuals == pytest.approx(-expected.fun, abs=1e-6)
    assert fit.cost == pytest.approx(expected.cost)


def test_linear_constraints_agree_with_cvxpy():
    cp = pytest.importorskip("cvxpy")
    G, w = np.diff(np.eye(12), axis=0), cp.Variable(12)
    cp.Problem(cp.Minimize(cp.sum_squares(X @ w - y)), [cp.sum(w) == 1, G @ w >= -0.02, G @ w <= 0.1]).solve("CLARABEL")
    fit = models.least_squares(X, y, A=np.ones(12), b=1, G=G, h_lower=-0.02, h=0.1)
    assert fit.coefficients == pytest.approx(w.value, abs=1e-5)


def test_a_dense_row_adds_only_its_own_entries():
    fit = models.least_squares(sp.vstack([sp.eye_array(500), np.ones((1, 500))]), np.r_[np.zeros(500), 501.0])
    assert fit.problem.P.nnz + fit.problem.A.nnz < 5 * 500
    assert fit.coefficients == pytest.approx(np.ones(500), abs=1e-6)


def test_impossible_constraints_give_no_coefficients():
    fit = models.least_squares(X, y, A=np.ones(12), b=-1, lb=0)
    assert fit.status == "primal_infeasible"
    assert np.isnan(fit.coefficients).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": y[1:]}, "y has 39 entries"),
        ({"X": X[:, 0]}, r"X has shape \(40,\)"),
        ({"X": np.where(X > 2, np.nan, X)}, r"X\[\d+, \d+\] is nan"),
        ({"lb": [0, 0]}, "lb has 2 entries; it needs 12"),
        ({"G": np.eye(12)}, "G is given without limits"),
        ({"tolerance": 1}, "unknown setting"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InvalidProblem, match=message):
        models.least_squares(**{"X": X, "y": y} | changes)
