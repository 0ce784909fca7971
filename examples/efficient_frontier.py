"""The efficient frontier of 500 assets under a factor model, with and without a cap on each holding.

Draws frontier.png in the current folder, which needs matplotlib.
"""

import numpy as np
from matplotlib.figure import Figure

from sparseqp.models import FactorModel, efficient_frontier

ASSETS, FACTORS = 500, 5

rng = np.random.default_rng(0)
loadings = rng.normal(0.0, 0.06, (ASSETS, FACTORS))
loadings[:, 0] += 0.15  # the market, which moves every asset the same way
specific_variance = rng.uniform(0.1, 0.35, ASSETS) ** 2
mean = 0.01 + 0.35 * loadings[:, 0] + rng.normal(0.0, 0.01, ASSETS)
risk = FactorModel(loadings, specific_variance)

figure = Figure(figsize=(7, 4.5), layout="constrained")
axes = figure.subplots()
axes.scatter(np.sqrt((loadings**2).sum(axis=1) + specific_variance), mean, s=6, color="0.7", label="single assets")
for label, cap in (("long only", None), ("at most 2% in each", 0.02)):
    frontier = efficient_frontier(mean, risk, risk_aversions=np.geomspace(200, 0.2, 30), ub=cap)
    assert all(portfolio.status == "optimal" for portfolio in frontier)
    volatilities = [portfolio.volatility for portfolio in frontier]
    returns = [portfolio.expected_return for portfolio in frontier]
    assert min(np.diff(volatilities)) > -1e-6 and min(np.diff(returns)) > -1e-6  # less aversion, more of both
    axes.plot(volatilities, returns, ".-", label=label)
    print(f"{label}: returns of {returns[0]:.1%} to {returns[-1]:.1%}; analyses: {frontier[-1].result.info.analyses}")

axes.set(xlabel="volatility", ylabel="expected return", title="Efficient frontier")
axes.xaxis.set_major_formatter("{x:.0%}")
axes.yaxis.set_major_formatter("{x:.0%}")
axes.legend()
figure.savefig("frontier.png")
