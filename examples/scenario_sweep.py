"""Dispatches power stations over a day for 60 scenarios of demand, on two processes.

Demand beyond the stations' capacity cannot be met. Such a scenario comes back infeasible, and the others go on.
"""

import numpy as np
import scipy.sparse as sp

import sparseqp

HOURS, STATIONS, SCENARIOS = 24, 8, 60


def main() -> None:
    rng = np.random.default_rng(0)
    capacity, price = rng.uniform(80, 160, STATIONS), rng.uniform(20, 60, STATIONS)
    forecast = capacity.sum() * (0.65 - 0.2 * np.cos(2 * np.pi * np.arange(HOURS) / HOURS))

    # x holds each station's output, hour by hour. In an hour it may change by a fifth of the capacity.
    total = sp.kron(sp.eye_array(HOURS), np.ones((1, STATIONS)))
    change = sp.kron(np.diff(np.eye(HOURS), axis=0), sp.eye_array(STATIONS))
    ramp = np.tile(capacity / 5, HOURS - 1)
    problem = sparseqp.Problem(
        P=0.1 * sp.eye_array(HOURS * STATIONS),
        q=np.tile(price, HOURS),
        G=change,
        h=ramp,
        h_lower=-ramp,
        A=total,
        b=forecast,
        lb=0.0,
        ub=np.tile(capacity, HOURS),
    )

    demands = rng.normal(1.0, 0.12, (SCENARIOS, 1)) * forecast
    results = sparseqp.solve_many(problem, ({"b": demand} for demand in demands), workers=2)
    costs, peak_prices = [], []
    for demand, result in zip(demands, results, strict=True):
        if isinstance(result, Exception):  # a scenario with bad data, such as a NaN, yields its error
            raise result
        assert result.status == ("optimal" if demand.max() <= capacity.sum() else "primal_infeasible")
        if result.status == "optimal":
            assert np.allclose(total @ result.x, demand)
            costs.append(result.objective)
            peak_prices.append(-result.y.min())  # −y is the cost of one more unit of demand

    print(f"demand is met in {len(costs)} of {SCENARIOS} scenarios")
    print(f"cost: median {np.median(costs):,.0f}, worst {max(costs):,.0f}; highest price {max(peak_prices):.1f}")


if __name__ == "__main__":  # worker processes import this file
    main()
