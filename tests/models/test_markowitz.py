import numpy as np
import pytest

from sparseqp import InvalidProblem, models

rng = np.random.default_rng(0)
mean, loadings, specific = rng.normal(0.06, 0.03, 20), rng.normal(0, 0.1, (20, 3)), rng.uniform(0.01, 0.05, 20)
factor_covariance = np.array([[1.0, 0.3, 0.0], [0.3, 2.0, -0.5], [0.0, -0.5, 1.0]])
covariance = loadings @ factor_covariance @ loadings.T + np.diag(specific)
each_risk = pytest.mark.parametrize(
    "risk", [covariance, models.FactorModel(loadings, specific, factor_covariance)], ids=["matrix", "factors"]
)


def reference(mean, covariance, *, risk_aversion=None, target_return=None, ub=1.0):
    cp = pytest.importorskip("cvxpy")
    w = cp.Variable(len(mean))
    variance, limits = cp.quad_form(w, cp.psd_wrap(covariance)), [cp.sum(w) == 1, w >= 0, w <= ub]
    if risk_aversion is None:
        problem = cp.Problem(cp.Minimize(variance), [*limits, mean @ w == target_return])
    else:
        problem = cp.Problem(cp.Maximize(mean @ w - risk_aversion / 2 * variance), limits)
    problem.solve("CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    return w.value


@each_risk
@pytest.mark.parametrize("goal", [{"risk_aversion": 4.0}, {"target_return": 0.07}, {"target_return": 0.04}])
def test_agrees_with_cvxpy(risk, goal):
    expected = reference(mean, covariance, ub=0.2, **goal)
    portfolio = models.markowitz(mean, risk, ub=0.2, **goal)
    assert portfolio.weights == pytest.approx(expected, abs=1e-5)
    assert portfolio.expected_return == pytest.approx(mean @ expected, rel=1e-5)
    assert portfolio.volatility == pytest.approx(np.sqrt(expected @ covariance @ expected), rel=1e-5)


def test_short_sales_give_the_closed_form():
    by_mean, by_budget = np.linalg.solve(covariance, np.c_[mean / 3, np.ones(20)]).T
    expected = by_mean + by_budget * (1 - by_mean.sum()) / by_budget.sum()
    assert models.markowitz(mean, covariance, risk_aversion=3, lb=None).weights == pytest.approx(expected, abs=1e-6)


def test_the_weights_do_not_depend_on_the_units():
    tiny = models.markowitz(1e-5 * mean, 1e-10 * covariance, target_return=0.07e-5, polish=False)
    assert tiny.weights == pytest.approx(reference(mean, covariance, target_return=0.07), abs=1e-4)


@each_risk
@pytest.mark.parametrize(("name", "levels"), [("risk_aversion", [30, 10, 3, 1]), ("target_return", [0.06, 0.07, 0.08])])
def test_the_frontier_takes_one_analysis(risk, name, levels):
    frontier = models.efficient_frontier(mean, risk, **{name + "s": levels})
    for level, portfolio in zip(levels, frontier, strict=True):
        assert portfolio.weights == pytest.approx(reference(mean, covariance, **{name: level}), abs=1e-5)
    assert frontier[-1].result.info.analyses == 1


def test_a_return_out_of_reach_spoils_only_its_own_point():
    beyond, within = models.efficient_frontier(mean, covariance, target_returns=[1.0, 0.07])
    assert beyond.status == "primal_infeasible"
    assert np.isnan([beyond.volatility, *beyond.weights]).all()
    assert within.expected_return == pytest.approx(0.07)


def test_least_risk_uses_the_sample_covariance():
    returns = np.random.default_rng(1).multivariate_normal(mean, covariance, 50)
    sample, target = np.cov(returns.T), returns.mean()
    expected = reference(returns.mean(axis=0), sample, target_return=target)
    portfolio = models.least_risk(returns, target)
    assert portfolio.weights == pytest.approx(expected, abs=1e-5)
    assert portfolio.volatility == pytest.approx(np.std(returns @ expected, ddof=1), rel=1e-5)
    with pytest.raises(InvalidProblem, match="two periods"):
        models.least_risk(returns[:1], target)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"risk_aversion": 0}, "risk_aversion is 0"),
        ({"target_return": 0.1}, "exactly one"),
        ({"mean": []}, "mean is empty"),
        ({"covariance": np.eye(3)}, r"covariance has shape \(3, 3\)"),
        ({"covariance": np.triu(covariance)}, "covariance is triangular"),
        ({"covariance": covariance - 0.9 * np.diag(np.diag(covariance))}, "covariance is not positive semidefinite"),
        ({"covariance": models.FactorModel(loadings.T, specific)}, "a row for each of the 20 assets"),
        ({"covariance": models.FactorModel(loadings, -specific)}, r"specific_variance\[0\]"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InvalidProblem, match=message):
        models.markowitz(**{"mean": mean, "covariance": covariance, "risk_aversion": 1} | changes)
