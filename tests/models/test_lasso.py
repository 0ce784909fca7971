import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InvalidProblem, models


def data(samples, features):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((samples, features)) + 0.3
    return X, X[:, :4] @ [3.0, -2.0, 1.0, 0.5] + 1.5 + 0.3 * rng.standard_normal(samples)


def reference(X, y, penalty, fit_intercept=False):
    Lasso = pytest.importorskip("sklearn.linear_model").Lasso
    return Lasso(penalty / len(y), fit_intercept=fit_intercept, tol=1e-13, max_iter=10**6).fit(X, y)


@pytest.mark.parametrize("shape", [(60, 15), (25, 70)])
@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("polish", [False, True])
def test_both_forms_agree_with_scikit_learn_and_have_its_zeros(shape, fit_intercept, polish):
    X, y = data(*shape)
    expected = reference(X, y, 6.0, fit_intercept)
    for level in ({"penalty": 6.0}, {"radius": np.abs(expected.coef_).sum()}):
        fit = models.lasso(sp.csr_array(X), y, **level, fit_intercept=fit_intercept, polish=polish)
        assert fit.coefficients == pytest.approx(expected.coef_, abs=1e-4)
        assert fit.intercept == pytest.approx(expected.intercept_, abs=1e-4)
        # Unpolished, a feature that is within 1% of entering may keep a weight as small as the solver's error.
        is_clear = polish | (expected.coef_ != 0) | (np.abs(X.T @ (y - expected.predict(X))) < 0.99 * 6.0)
        assert np.array_equal(fit.coefficients[is_clear] == 0, expected.coef_[is_clear] == 0)


@pytest.mark.parametrize("form", ["penalties", "radii"])
def test_the_path_agrees_with_scikit_learn_on_one_analysis(form):
    X, y = data(60, 15)
    penalties = np.geomspace(100, 0.5, 8)
    expected = [reference(X, y, penalty).coef_ for penalty in penalties]
    path = models.lasso_path(X, y, **{form: penalties if form == "penalties" else np.abs(expected).sum(axis=1)})
    assert np.array([fit.coefficients for fit in path]) == pytest.approx(np.array(expected), abs=1e-5)
    assert path[-1].result.info.analyses == 1


def test_the_ends_of_the_path():
    X, y = data(60, 15)
    for level in ({"penalty": 0}, {"radius": 1e3}):
        assert models.lasso(X, y, **level).coefficients == pytest.approx(np.linalg.lstsq(X, y, rcond=None)[0], abs=1e-6)
    for level in ({"penalty": 1.01 * np.abs(X.T @ y).max()}, {"radius": 0}):
        assert not models.lasso(X, y, **level).coefficients.any()
    assert models.lasso_path(X, y, penalties=[]) == []


@pytest.mark.parametrize(
    ("level", "message"),
    [({}, "exactly one"), ({"penalty": 1, "radius": 1}, "exactly one"), ({"penalty": -1}, "penalty is -1")],
)
def test_bad_levels_are_named(level, message):
    with pytest.raises(InvalidProblem, match=message):
        models.lasso(*data(10, 5), **level)


@pytest.mark.parametrize("fit_intercept", [False, True])
def test_a_tall_table_gives_a_problem_of_its_width_and_predicts(fit_intercept):
    linear_model = pytest.importorskip("sklearn.linear_model")
    rng = np.random.default_rng(0)
    table = rng.standard_normal((3000, 8)) + 1
    values = table[:, :3] @ [2, -1, 0.5] + 4 * fit_intercept + rng.standard_normal(3000)
    expected = linear_model.Lasso(alpha=0.2, fit_intercept=fit_intercept, tol=1e-12).fit(table, values)
    fit = models.lasso(table, values, penalty=0.2 * 3000, fit_intercept=fit_intercept)
    assert len(fit.problem.b) == 8 + fit_intercept
    assert np.flatnonzero(fit.coefficients).tolist() == np.flatnonzero(expected.coef_).tolist()
    assert fit.predict(table) == pytest.approx(expected.predict(table), abs=1e-6)
    misfit = np.sum((values - expected.predict(table)) ** 2) / 2
    assert fit.result.objective == pytest.approx(misfit + 0.2 * 3000 * np.abs(expected.coef_).sum())
