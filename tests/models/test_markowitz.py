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


@pytest.mark.parametrize(("periods", "factors"), [(15, 15), (21, 20), (3000, 20)])
def test_least_risk_has_no_more_factors_than_assets(periods, factors):
    returns = np.random.default_rng(1).multivariate_normal(mean, covariance, periods)
    portfolio = models.least_risk(returns, ub=0.2)
    expected = reference(np.zeros(20), np.cov(returns.T), risk_aversion=1, ub=0.2)
    assert len(portfolio.problem.q) == 20 + factors
    assert portfolio.weights == pytest.approx(expected, abs=1e-5)
    assert portfolio.volatility == pytest.approx(np.std(returns @ expected, ddof=1), rel=1e-5)


@each_risk
def test_without_a_goal_the_variance_is_least(risk):
    direction = np.linalg.solve(covariance, np.ones(20))
    with_mean, without = models.markowitz(mean, risk, lb=None), models.markowitz(None, risk, lb=None)
    for portfolio in with_mean, without:
        assert portfolio.weights == pytest.approx(direction / direction.sum(), abs=1e-7)
        assert portfolio.volatility == pytest.approx(direction.sum() ** -0.5)
    assert with_mean.expected_return == pytest.approx(mean @ direction / direction.sum())
    assert np.isnan(without.expected_return) and without.turnover is None


sectors, held = np.eye(4)[np.arange(20) % 4].T, np.full(20, 0.05)
MANDATES = {
    "sectors": {"G": sectors[:3], "h": 0.26, "h_lower": [0.25, 0, 0.2], "A": sectors[3], "b": 0.27},
    "limit": {"previous_weights": held, "max_turnover": 0.3},
    "loose limit": {"previous_weights": held, "max_turnover": 5},
    "cost": {"previous_weights": held, "turnover_cost": 0.004},
    "some costs": {"previous_weights": held, "turnover_cost": np.arange(20) % 2 * 0.01},
    "no costs": {"previous_weights": held, "turnover_cost": 0},
    "all": {"G": sectors, "h": 0.26, "previous_weights": held, "max_turnover": 0.4, "turnover_cost": 0.002},
}


def mandated(mean, covariance, terms, risk_aversion=None, target_return=None):
    cp = pytest.importorskip("cvxpy")
    w = cp.Variable(len(mean))
    variance, trades = cp.quad_form(w, cp.psd_wrap(covariance)), cp.abs(w - held)
    net, limits = mean @ w - cp.sum(cp.multiply(terms.get("turnover_cost", 0), trades)), [cp.sum(w) == 1, w >= 0]
    if "G" in terms:
        limits += [terms["G"] @ w <= terms["h"], terms["G"] @ w >= terms.get("h_lower", 0)]
    if "A" in terms:
        limits.append(terms["A"] @ w == terms["b"])
    if "max_turnover" in terms:
        limits.append(cp.sum(trades) <= terms["max_turnover"])
    if target_return is not None:
        limits.append(net >= target_return if "turnover_cost" in terms else mean @ w == target_return)
    cost = variance if risk_aversion is None else risk_aversion / 2 * variance - net
    cp.Problem(cp.Minimize(100 * cost), limits).solve("CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    return w.value


@each_risk
@pytest.mark.parametrize("mandate", MANDATES)
@pytest.mark.parametrize(("name", "levels"), [("risk_aversion", [20, 3]), ("target_return", [0.052, 0.062])])
def test_sectors_and_turnover_agree_with_cvxpy(risk, mandate, name, levels):
    terms = MANDATES[mandate]
    frontier = models.efficient_frontier(mean, risk, **{name + "s": levels}, **terms)
    for level, point in zip(levels, frontier, strict=True):
        expected = mandated(mean, covariance, terms, **{name: level})
        for portfolio in point, models.markowitz(mean, risk, **{name: level}, **terms):
            assert portfolio.weights == pytest.approx(expected, abs=1e-5)
            assert portfolio.expected_return == pytest.approx(mean @ expected, abs=1e-6)
            if "previous_weights" in terms:
                assert portfolio.turnover == pytest.approx(np.abs(expected - held).sum(), abs=1e-4)
    assert frontier[-1].result.info.analyses == 1


@pytest.mark.parametrize("mandate", MANDATES)
def test_least_risk_takes_the_same_limits(mandate):
    returns = np.random.default_rng(1).multivariate_normal(mean, covariance, 400)
    terms, means = MANDATES[mandate], returns.mean(axis=0)
    target = means.mean() + 0.002 if "turnover_cost" in terms else None
    expected = mandated(means, np.cov(returns.T), terms, target_return=target)
    assert models.least_risk(returns, target, **terms).weights == pytest.approx(expected, abs=1e-5)


def test_a_turnover_of_zero_keeps_what_is_held_if_that_is_allowed():
    terms = {"risk_aversion": 1, "previous_weights": held, "max_turnover": 0}
    assert models.markowitz(mean, covariance, **terms).weights == pytest.approx(held, abs=1e-8)
    impossible = models.markowitz(mean, covariance, G=sectors[0], h=0.1, **terms)
    assert impossible.status == "primal_infeasible" and np.isnan(impossible.turnover)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"risk_aversion": 0}, "risk_aversion is 0"),
        ({"target_return": 0.1}, "exactly one"),
        ({"mean": None}, "mean is None"),
        ({"G": sectors}, "G is given without limits"),
        ({"G": sectors.T, "h": 1}, r"G has shape \(20, 4\)"),
        ({"max_turnover": 1}, "max_turnover is given without previous_weights"),
        ({"turnover_cost": 1}, "turnover_cost is given without previous_weights"),
        ({"previous_weights": held[1:]}, "previous_weights has 19 entries"),
        ({"previous_weights": held, "max_turnover": -1}, "max_turnover is -1"),
        ({"previous_weights": held, "turnover_cost": -held}, r"turnover_cost\[0\] is -0.05"),
        ({"previous_weights": held, "turnover_cost": 1, "risk_aversion": None}, "least variance ignores"),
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
