"""Learns how a fleet of power stations is run, from its outputs alone, through a PyTorch layer.

Each hour the stations meet a demand at least cost: minimise ½‖x‖² + qᵀx subject to Σx = demand and 0 ≤ x ≤ capacity.
The costs q follow the prices of fuels. Neither that rule nor the capacities are known, and both are learned.
"""

import torch

from sparseqp.interfaces.torch import QPLayer

STATIONS, FUELS, HOURS, STEPS = 6, 3, 64, 200
torch.manual_seed(0)


class Dispatch(torch.nn.Module):
    def __init__(self, capacity):
        super().__init__()
        self.costs = torch.nn.Linear(FUELS, STATIONS)
        self.capacity = torch.nn.Parameter(capacity)
        self.layer = QPLayer()

    def forward(self, prices, demand):
        q, total = self.costs(prices), torch.ones(1, STATIONS)
        return self.layer(torch.eye(STATIONS), q, A=total, b=demand, lb=0, ub=self.capacity)


def hours():
    return torch.randn(HOURS, FUELS), 1 + 3 * torch.rand(HOURS, 1)


# A capacity has a gradient only in the hours that reach it, so the guess begins low.
truth, model = Dispatch(0.75 + 0.25 * torch.rand(STATIONS)), Dispatch(torch.full((STATIONS,), 0.7))
seen, unseen = hours(), hours()
with torch.no_grad():
    observed, held_back = truth(*seen), truth(*unseen)

optimiser = torch.optim.Adam(model.parameters(), lr=0.05)
for step in range(STEPS):
    optimiser.zero_grad()
    loss = (model(*seen) - observed).square().mean()
    loss.backward()
    optimiser.step()
    with torch.no_grad():
        model.capacity.clamp_(min=0.68)  # so that the highest demand can always be met
    if step % 40 == 0:
        print(f"step {step:3}: loss {loss.item():.1e}")

with torch.no_grad():
    in_outputs, in_capacities = (model(*unseen) - held_back).abs().max(), (model.capacity - truth.capacity).abs().max()
print(f"largest errors: {in_outputs:.1e} in the outputs of unseen hours, {in_capacities:.1e} in the capacities")
assert in_outputs < 0.01 and in_capacities < 0.01
