"""Learns the costs in a QP from the decisions that it led to, by the gradient of the solution.

A planner splits a budget among activities: minimise ½‖x‖² + qᵀx subject to Σx = budget and x ≥ 0. Given the splits of
several budgets, find q. The adjoint turns the gradient of the misfit in x into its gradient in q.
"""

import numpy as np

import sparseqp

ACTIVITIES, STEPS = 12, 40
BUDGETS = (1.0, 3.0, 8.0, 20.0)

true_costs = np.random.default_rng(0).uniform(-1, 1, ACTIVITIES)
true_costs -= true_costs.mean()  # adding a constant to q changes no decision
planner = sparseqp.Problem(np.eye(ACTIVITIES), true_costs, A=np.ones(ACTIVITIES), b=1.0, lb=0.0)
observed = [sparseqp.solve(planner.replace(b=budget)).x for budget in BUDGETS]

solver, costs = sparseqp.Solver(planner), np.zeros(ACTIVITIES)
for step in range(STEPS):
    misfit, gradient = 0.0, np.zeros(ACTIVITIES)
    for budget, decision in zip(BUDGETS, observed, strict=True):
        solver.update(q=costs, b=budget)
        error = solver.solve().x - decision
        misfit += 0.5 * error @ error
        gradient += solver.adjoint(error).q
    # x moves no faster than q does, so each budget adds at most 1 to the curvature of the misfit.
    costs -= gradient / len(BUDGETS)
    if step % 5 == 0:
        print(f"step {step:2}: misfit {misfit:.2e}")

print(f"largest error in the costs: {abs(costs - true_costs).max():.1e}")
assert np.allclose(costs, true_costs, atol=1e-4)
