"""A receding-horizon controller moves a cart between two stops, under limits on its force and how fast that changes.

Every tick plans 40 steps ahead and applies the first. All ticks share one analysis, and each starts from the last plan.
"""

import numpy as np

from sparseqp.models import TrackingController

TICK, HORIZON, TICKS = 0.1, 40, 120

# The state is position and velocity, the input is force, and the output is position.
A = np.array([[1.0, TICK], [0.0, 1.0]])
B = np.array([[TICK**2 / 2], [TICK]])
C = np.array([[1.0, 0.0]])
controller = TrackingController(
    A, B, C, horizon=HORIZON, input_weight=0.01, rate_weight=0.1, input_bounds=(-1, 1), rate_bounds=(-0.25, 0.25)
)

reference = np.where(np.arange(TICKS + HORIZON) < 60, 2.0, -1.0)
gusts = np.random.default_rng(0).normal(0.0, 0.002, (TICKS, 2))
state, force, iterations = np.zeros(2), np.zeros(1), 0
for tick in range(TICKS):
    plan = controller.plan(state, reference[tick : tick + HORIZON], previous_input=force)
    assert plan.status == "optimal"
    assert abs(plan.inputs[0] - force) <= 0.25 + 1e-6
    force = plan.inputs[0]
    state = A @ state + B @ force + gusts[tick]
    iterations += plan.result.iterations
    if tick % 10 == 0:
        print(f"t = {tick * TICK:4.1f}  wanted {reference[tick]:5.2f}  position {state[0]:5.2f}  force {force[0]:5.2f}")

print(f"{iterations / TICKS:.1f} iterations a tick; analyses: {plan.result.info.analyses}")
assert abs(state[0] - reference[TICKS]) < 0.05
assert plan.result.info.analyses == 1
