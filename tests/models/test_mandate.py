"""Benchmarks, budgets and limits on risk against CVXPY, and shadow prices against finite differences."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import InvalidProblem, models

N = 12
rng = np.random.default_rng(3)
MEAN, LOADINGS, SPECIFIC = rng.normal(0.06, 0.05, N), rng.normal(0, 0.1, (N, 3)), rng.uniform(0.01, 0.05, N)
FACTORS = np.array([[1, 0.5, 0], [0.5, 2, 0], [0, 0, 0.7]])
COVARIANCE = LOADINGS @ FACTORS @ LOADINGS.T + np.diag(SPECIFIC)
INDEX, HELD, SECTORS = rng.dirichlet(np.full(N, 9)), rng.dirichlet(np.full(N, 9)), np.tile(np.eye(3), 4)
RISKS = {"matrix": COVARIANCE, "factors": models.FactorModel(LOADINGS, SPECIFIC, FACTORS)}
TIE = {"A": np.eye(N)[0] - np.eye(N)[1], "b": 0.01}
MANDATES = {
    "long and short": {"risk_aversion": 1, "lb": -0.1, "ub": 0.3, "max_leverage": 1.4, "budget": 0.9, **TIE},
    "neutral": {"risk_aversion": 2, "lb": None, "budget": 0, "max_leverage": 1, "max_volatility": 0.08},
    "active": {"risk_aversion": 0, "benchmark": INDEX, "max_tracking_error": 0.04, "max_volatility": 0.075},
    "averse": {"risk_aversion": 4, "benchmark": INDEX, "max_tracking_error": 0.03, "G": SECTORS, "h": 0.36},
    "trading": {"risk_aversion": 3, "previous_weights": HELD, "max_turnover": 0.3, "turnover_cost": 0.002},
    "target": {"target_return": 0.08, "benchmark": INDEX, "G": SECTORS, "h_lower": 0.31, "budget": 1.1},
    "net target": {"target_return": 0.08, "previous_weights": HELD, "turnover_cost": 0.002, "ub": 0.2},
    "least variance": {"benchmark": INDEX, "max_volatility": 0.065, "ub": 0.12},
}


def in_cvxpy(terms, covariance=COVARIANCE):
    cp = pytest.importorskip("cvxpy")
    values, vectors = np.linalg.eigh(covariance)
    w, root = cp.Variable(N), np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
    active, traded = root @ (w - terms.get("benchmark", 0)), cp.norm1(w - HELD)
    net = MEAN @ w - terms.get("turnover_cost", 0) * traded
    capped = {"ub": w, "h": SECTORS @ w, "max_turnover": traded, "max_leverage": cp.norm1(w)}
    capped |= {"max_volatility": cp.norm(root @ w), "max_tracking_error": cp.norm(active)}
    limits = [cp.sum(w) == terms.get("budget", 1), *(capped[key] <= terms[key] for key in capped if key in terms)]
    limits += [] if terms.get("lb", 0) is None else [w >= terms.get("lb", 0)]
    limits += [SECTORS @ w >= terms["h_lower"]] if "h_lower" in terms else []
    limits += [terms["A"] @ w == terms["b"]] if "b" in terms else []
    if "target_return" in terms:
        target = terms["target_return"]
        limits.append(net >= target if "turnover_cost" in terms else MEAN @ w == target)
    variance = cp.sum_squares(active)
    goal = (
        cp.Maximize(net - terms["risk_aversion"] / 2 * variance) if "risk_aversion" in terms else cp.Minimize(variance)
    )
    value = cp.Problem(goal, limits).solve("CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9)
    return value, w.value


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("name", MANDATES)
def test_agrees_with_cvxpy(name, risk):
    portfolio, (value, weights) = models.markowitz(MEAN, RISKS[risk], **MANDATES[name]), in_cvxpy(MANDATES[name])
    assert portfolio.status == "optimal" and portfolio.goal == pytest.approx(value, abs=1e-8)
    assert portfolio.weights == pytest.approx(weights, abs=1e-4)
    assert portfolio.leverage == pytest.approx(np.abs(weights).sum(), abs=1e-4)
    if "benchmark" in MANDATES[name]:
        assert portfolio.tracking_error**2 == pytest.approx((weights - INDEX) @ COVARIANCE @ (weights - INDEX), 1e-3)


@pytest.mark.parametrize("name", MANDATES)
def test_shadow_prices_are_the_slopes_of_the_goal(name):
    terms, step = {"lb": 0.0, "budget": 1.0} | MANDATES[name], 1e-6
    prices = models.markowitz(MEAN, RISKS["factors"], **terms).shadow_prices
    for key in vars(prices).keys() - {"labels"}:
        price = getattr(prices, key)
        if terms.get(key) is None:
            assert not np.any(price)
            continue
        direction = np.random.default_rng(0).uniform(0.5, 1, np.shape(price))
        down, up = (
            models.markowitz(MEAN, RISKS["factors"], **terms | {key: terms[key] + s * direction}, eps_abs=1e-10).goal
            for s in (-step, step)
        )
        assert np.sum(price * direction) == pytest.approx((up - down) / (2 * step), rel=2e-3, abs=1e-5), key
        assert not key.startswith("max_") or abs(price) > 1e-4, f"{key} is slack, so it tests nothing"


@pytest.mark.parametrize("rank", [2, 4])
def test_a_singular_covariance_in_blocks_with_a_riskless_asset(rank):
    block = np.random.default_rng(rank).normal(0, 0.1, (5, rank))
    order = np.random.default_rng(0).permutation(N)
    covariance = sp.block_diag([block @ block.T, [[0]], COVARIANCE[:4, :4], np.diag(SPECIFIC[:2])]).toarray()
    covariance, terms = covariance[np.ix_(order, order)], {"risk_aversion": 0, "max_volatility": 0.05, "ub": 0.3}
    portfolio = models.markowitz(MEAN, sp.csr_array(covariance), **terms)
    assert portfolio.goal == pytest.approx(in_cvxpy(terms, covariance)[0], abs=1e-7)
    assert portfolio.volatility == pytest.approx(0.05)


@pytest.mark.parametrize(("money", "days"), [(1e6, 1), (1e9, 252), (1, 252)])
def test_the_answer_does_not_depend_on_units(money, days):
    expected = models.markowitz(MEAN, COVARIANCE, **MANDATES["active"])
    unit = money / days**0.5
    terms = {"budget": money, "benchmark": money * INDEX, "max_tracking_error": 0.04 * unit}
    portfolio = models.markowitz(MEAN / days, COVARIANCE / days, risk_aversion=0, max_volatility=0.075 * unit, **terms)
    assert portfolio.weights / money == pytest.approx(expected.weights, abs=1e-5)
    assert portfolio.shadow_prices.budget * days == pytest.approx(expected.shadow_prices.budget, rel=1e-3)


def test_the_frontier_and_least_risk_take_the_same_mandate():
    terms = {"benchmark": INDEX, "max_tracking_error": 0.05, "lb": -0.1, "max_leverage": 1.1, "budget": 0.95}
    frontier = models.efficient_frontier(MEAN, COVARIANCE, risk_aversions=[30, 1], **terms)
    assert [point.goal for point in frontier] == pytest.approx(
        [in_cvxpy(terms | {"risk_aversion": aversion})[0] for aversion in (30, 1)], abs=1e-8
    )
    returns = np.random.default_rng(0).multivariate_normal(MEAN, COVARIANCE, 80)
    assert models.least_risk(returns, **terms).goal == pytest.approx(in_cvxpy(terms, np.cov(returns.T))[0], abs=1e-8)


def test_a_turnover_cap_against_sector_caps_is_explained_on_one_screen():
    rng, n = np.random.default_rng(0), 500
    risk = models.FactorModel(rng.normal(0, 0.05, (n, 12)), rng.uniform(0.01, 0.05, n))
    sectors, held = np.eye(10)[:, np.arange(n) % 10], np.where(np.arange(n) % 10 < 3, 4.0, 1.0)
    terms = {"G": sectors, "h": 0.12, "previous_weights": held / held.sum(), "max_turnover": 0.5}
    portfolio = models.markowitz(rng.normal(0.06, 0.03, n), risk, risk_aversion=5, **terms)
    assert portfolio.status == "primal_infeasible" and portfolio.shadow_prices is None
    found = sparseqp.explain(portfolio.problem, portfolio.result, time_limit=1)
    assert len(str(found).splitlines()) <= 20 < len(found.conflict) == len(found.in_full().splitlines()) - 2
    assert all(word in str(found) for word in ("max_turnover", "G[0]", "G[1]", "G[2]", "trade[*]"))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"max_tracking_error": 0.1}, "without benchmark"),
        ({"benchmark": INDEX[1:]}, "benchmark has 11 entries"),
        ({"max_volatility": -1}, "max_volatility is -1"),
        ({"max_leverage": np.nan}, "max_leverage"),
        ({"budget": None}, "budget is None"),
    ],
)
def test_bad_input_is_named(terms, message):
    with pytest.raises(InvalidProblem, match=message):
        models.markowitz(MEAN, COVARIANCE, risk_aversion=1, **terms)
