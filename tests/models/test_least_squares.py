import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear, nnls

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


def test_predict_applies_the_coefficients():
    fit, new = models.least_squares(X, y), X[:3] + 1
    for form in np.asarray, sp.csr_array:
        assert fit.predict(form(new)) == pytest.approx(new @ np.linalg.lstsq(X, y, rcond=None)[0], abs=1e-7)
    with pytest.raises(InvalidProblem, match="X has 11 features; the fit was made on 12"):
        fit.predict(new[:, 1:])


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sp.coo_array])
@pytest.mark.parametrize("samples", [13, 2049, 5000])
def test_a_tall_table_gives_a_problem_of_its_width(form, samples):
    rng = np.random.default_rng(samples)
    table, values = rng.standard_normal((samples, 12)), rng.standard_normal(samples)
    given, (expected, distance) = form(table), nnls(table, values)
    fit = models.least_squares(given, values, lb=0)
    assert len(fit.problem.q) == 2 * 12
    assert fit.coefficients == pytest.approx(expected, abs=1e-7)
    assert fit.residuals == pytest.approx(values - table @ expected, abs=1e-6)
    assert (fit.cost, fit.result.objective) == pytest.approx((distance**2 / 2,) * 2)
    assert np.array_equal(sp.csr_array(given).toarray(), table)


def test_a_tall_sparse_table_stays_sparse():
    groups, values = np.arange(3000) % 50, np.random.default_rng(0).standard_normal(3000)
    fit = models.least_squares(np.eye(50)[groups], values)
    assert fit.problem.A.nnz == 2 * 3000
    assert fit.coefficients == pytest.approx(values.reshape(-1, 50).mean(axis=0), abs=1e-7)


@pytest.mark.parametrize(("start", "step", "samples"), [(1.7e9, 60, 1000), (1.7e9, 1, 100), (1.7e12, 1000, 5000)])
@pytest.mark.parametrize("share_allowed", [np.inf, 2, 0.5])
def test_a_line_against_unix_times(start, step, samples, share_allowed):
    elapsed = step * np.arange(float(samples))
    values = 20 + 6 * elapsed / elapsed[-1] + np.random.default_rng(0).standard_normal(samples)
    centred = elapsed - elapsed.mean()
    best = centred @ values / (centred @ centred)
    slope = min(share_allowed, 1) * best
    fit = models.least_squares(np.c_[start + elapsed, np.ones(samples)], values, ub=[share_allowed * best, np.inf])
    assert fit.status == "optimal"
    assert fit.coefficients[0] == pytest.approx(slope, rel=1e-6)
    assert values - fit.residuals == pytest.approx(values.mean() + slope * centred, abs=1e-5)


@pytest.mark.parametrize("samples", [12, 300, 30_000])
@pytest.mark.parametrize("lb", [None, -5])
def test_dependent_columns_are_not_fitted_to_rounding(samples, lb):
    """An intercept beside a full set of indicators, a repeated column and an empty one."""
    groups, values = np.arange(samples) % 3, np.random.default_rng(0).standard_normal(samples)
    indicators = np.eye(3)[groups]
    fit = models.least_squares(
        np.c_[np.ones(samples), 3 * indicators[:, 0], np.zeros(samples), indicators], values, lb=lb
    )
    assert (fit.status, len(fit.problem.b)) == ("optimal", 3)
    assert values - fit.residuals == pytest.approx(values.reshape(-1, 3).mean(axis=0)[groups], abs=1e-7)
    assert fit.result.objective == pytest.approx(fit.cost)


def test_a_column_in_tiny_units_is_not_taken_for_rounding():
    units = np.r_[1e-18, np.ones(11)]
    fit = models.least_squares(X * units, y)
    assert fit.coefficients * units == pytest.approx(np.linalg.lstsq(X, y, rcond=None)[0], abs=1e-7)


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
