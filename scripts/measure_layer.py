"""Times `QPLayer` beside qpth and cvxpylayers: `python scripts/measure_layer.py [CASE...]`.

Each step solves a batch with fresh costs, so that warm starts gain little, and takes the gradient of one loss. A figure
is the median wall time of the steps after the first. Every layer has its default settings and all the cores;
cvxpylayers also runs on Clarabel. Errors are against `QPLayer` at a tolerance of 1e-11, over the largest entry.
qpth asks for NumPy 1 and runs on 2, so install the rivals with `pip install --no-deps qpth cvxpylayers diffcp`.
"""

import os
import sys
import warnings
from time import perf_counter, process_time

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
import torch
from cvxpylayers.torch import CvxpyLayer
from qpth.qp import QPFunction

from sparseqp.interfaces.torch import QPLayer

# qpth holds several dense matrices of the variables by the variables for each sample.
MOST_FOR_QPTH = 2000
# Under `taskset -c 0` it is CPU time, which other programs disturb less.
clock = process_time if len(os.sched_getaffinity(0)) == 1 else perf_counter


def dense(batch, n, rng):
    """Every part of the data is learned, and all but q are shared. P = RᵀR."""
    R = np.linalg.cholesky((L := rng.normal(size=(n, n))) @ L.T / n + 0.1 * np.eye(n)).T
    G, A, inside = rng.normal(size=(n, n)), rng.normal(size=(n // 5, n)), rng.normal(size=n)
    shared = [torch.tensor(each, requires_grad=True) for each in (R, G, G @ inside + rng.random(n), A, A @ inside)]

    def by_matrices(layer):
        return lambda q: layer(shared[0].T @ shared[0], q, *shared[1:])

    def by_cvxpy(**options):
        x, parameters = cp.Variable(n), [cp.Parameter(n), *(cp.Parameter(tuple(each.shape)) for each in shared)]
        q, R, G, h, A, b = parameters
        model = cp.Problem(cp.Minimize(cp.sum_squares(R @ x) / 2 + q @ x), [G @ x <= h, A @ x == b])
        layer = CvxpyLayer(model, parameters, [x], solver="DIFFCP")
        return lambda q: layer(q, *shared, solver_args=options)[0]

    return (batch, n), by_matrices, by_cvxpy


def sparse(batch, side, rng):
    """A smooth image, with limits on its steps along rows and a fixed sum. Those limits and q are learned."""
    n, steps = side * side, sp.eye_array(side - 1, side, k=1) - sp.eye_array(side - 1, side)
    across, down = sp.kron(sp.eye_array(side), steps, format="csr"), sp.kron(steps, sp.eye_array(side), format="csr")
    R, G, A = sp.vstack([sp.eye_array(n), across, down]).tocsr(), sp.vstack([across, -across]).tocsr(), np.ones((1, n))
    h, b = torch.tensor(rng.uniform(0.1, 0.4, G.shape[0]), requires_grad=True), torch.zeros(1, dtype=torch.double)

    def by_matrices(layer):
        parts = map(sp.coo_array, (R.T @ R, G, A))
        P_, G_, A_ = (torch.sparse_coo_tensor(np.array([M.row, M.col]), M.data, M.shape).coalesce() for M in parts)
        if not isinstance(layer, QPLayer):
            P_, G_, A_ = P_.to_dense(), G_.to_dense(), A_.to_dense()
        return lambda q: layer(P_, q, G_, h, A_, b)

    def by_cvxpy(**options):
        x, q, limits = cp.Variable(n), cp.Parameter(n), cp.Parameter(G.shape[0])
        model = cp.Problem(cp.Minimize(cp.sum_squares(R @ x) / 2 + q @ x), [G @ x <= limits, cp.sum(x) == 0])
        layer = CvxpyLayer(model, [q, limits], [x], solver="DIFFCP")
        return lambda q: layer(q, h, solver_args=options)[0]

    return (batch, n), by_matrices, by_cvxpy


CASES = {
    "dense-10": (dense, 32, 10, 10),  # the family, the batch, the size, and the steps
    "dense-50": (dense, 128, 50, 3),
    "dense-50-alone": (dense, 1, 50, 20),
    "sparse-10000": (sparse, 2, 100, 2),
}


def timed(layer, costs, loss):
    """The times of the two passes, with the last x and the gradient in its q."""
    times = []
    for cost in costs:
        q, start = cost.clone().requires_grad_(), clock()
        x, middle = layer(q), clock()
        x.backward(loss)
        times.append((middle - start, clock() - middle))
    return np.median(times[1:] or times, axis=0), x.detach(), q.grad


def compare(name):
    (family, *size, steps), rng = CASES[name], np.random.default_rng(0)
    shape, by_matrices, by_cvxpy = family(*size, rng)
    loss, *costs = torch.tensor(rng.normal(size=(steps + 2, *shape)))
    _, *exact = timed(by_matrices(QPLayer(eps_abs=1e-11, eps_rel=1e-11)), costs[-1:], loss)
    layers, totals = {"sparseqp": by_matrices(QPLayer()), "cvxpylayers": by_cvxpy()}, {}
    layers["on Clarabel"] = by_cvxpy(solve_method="Clarabel")
    if shape[1] <= MOST_FOR_QPTH:
        layers["qpth"] = by_matrices(QPFunction(verbose=-1))
    for label, layer in layers.items():
        (forward, backward), *found = timed(layer, costs, loss)
        errors = [((own - true).abs().max() / true.abs().max()).item() for own, true in zip(found, exact, strict=True)]
        totals[label] = forward + backward
        print(f"{name:<15}{label:<12} forward {1e3 * forward:8.1f} ms, backward {1e3 * backward:8.1f} ms", end="")
        print(f"; error in x {errors[0]:.0e}, in the gradient {errors[1]:.0e}", flush=True)
    print(f"{name:<15}over the faster rival: {totals.pop('sparseqp') / min(totals.values()):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for case in sys.argv[1:] or CASES:
        compare(case)
