"""Seeded models composed from CVXPY's LP and QP atoms, solved here and by Clarabel."""

import importlib

import numpy as np
import pytest
import scipy.sparse as sp

cp = pytest.importorskip("cvxpy")
pytest.importorskip("clarabel")
SparseQP = importlib.import_module("sparseqp.interfaces.cvxpy").SparseQP

MODELS = 300
# Both solvers work to 1e-8, on data of about unit size.
AGREEMENT = 1e-6


def huber(e):
    return cp.sum(cp.huber(e, 0.7))


def quantile_loss(e):
    return cp.sum(cp.maximum(0.3 * e, -0.7 * e))


# Each takes an affine vector to a convex scalar that is bounded below.
PIECEWISE_LINEAR = [
    cp.norm1,
    cp.norm_inf,
    cp.tv,
    cp.ptp,
    quantile_loss,
    lambda e: cp.sum(cp.pos(1 - e)),
    lambda e: cp.sum(cp.neg(e)),
    lambda e: cp.sum(cp.scalene(e, 2, 0.5)),
    lambda e: cp.max(cp.abs(e) - 0.5),
    lambda e: cp.sum_largest(cp.abs(e), 2),
    lambda e: cp.dotsort(cp.abs(e), np.array([2.0, 1.0])),
    lambda e: -cp.sum(cp.minimum(e, 0.5)),
    lambda e: cp.pos(-cp.min(e)),
    lambda e: cp.pos(-cp.sum_smallest(e, 2)),
    lambda e: cp.norm1(cp.cumsum(e)),
    lambda e: cp.sum(cp.max(cp.vstack([e, -2 * e]), axis=0)),
]
QUADRATIC = [
    cp.sum_squares,
    huber,
    lambda e: cp.sum(cp.square(cp.pos(e))),
    lambda e: cp.sum(cp.power(e, 2)),
    lambda e: cp.quad_over_lin(cp.diff(e), 3),
    lambda e: cp.quad_form(e, np.eye(e.size) + 1),
    lambda e: cp.square(cp.norm1(e)),
]


class Model:
    """Most are feasible and bounded, but limits that conflict and tilts without a floor do arise."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.draws = []  # each parameter, with the way to draw its value
        self.x = self.variable(int(rng.integers(2, 8)))
        atoms = PIECEWISE_LINEAR + QUADRATIC * (2 if rng.random() < 0.6 else 0)
        cost = sum(self.weighted(self.choice(atoms)) for _ in range(rng.integers(1, 4)))
        if rng.random() < 0.3:
            cost += self.data(lambda: rng.normal(size=self.x.size)) @ self.x
        limits = [self.limit() for _ in range(rng.integers(0, 4))]
        self.problem = cp.Problem(cp.Minimize(cost) if rng.random() < 0.7 else cp.Maximize(3 - cost), limits)

    def choice(self, options):
        return options[self.rng.integers(len(options))]

    def variable(self, size):
        lower = np.where(self.rng.random(size) < 0.5, -np.inf, -1.0)
        attributes = [{}, {}, {}, {"nonneg": True}, {"nonpos": True}, {"bounds": [-1, 2]}, {"bounds": [lower, None]}]
        return cp.Variable(size, **self.choice(attributes))

    def data(self, draw, **attributes):
        """A constant or a parameter."""
        value = draw()
        if self.rng.random() < 0.7:
            return value
        self.draws.append((cp.Parameter(np.shape(value), value=value, **attributes), draw))
        return self.draws[-1][0]

    def affine(self, rows, constant=False):
        rng, shape = self.rng, (rows, self.x.size)
        data = (lambda draw: draw()) if constant else self.data
        if rng.random() < 0.4:
            matrix = sp.csr_array(rng.normal(size=shape) * (rng.random(shape) < 0.5))
        else:
            matrix = data(lambda: rng.normal(size=shape))
        weights = self.choice([1.0, -0.5, rng.choice([-1.0, 1.0], rows), rng.uniform(0.1, 3, rows)])
        return cp.multiply(weights, matrix @ self.x - data(lambda: rng.normal(size=rows)))

    def weighted(self, atom):
        weight = self.data(lambda: 10 ** self.rng.uniform(-1, 1), nonneg=True)
        # CVXPY compiles a model once only if no parameter multiplies another.
        return weight * atom(self.affine(int(self.rng.integers(3, 10)), constant=isinstance(weight, cp.Parameter)))

    def limit(self):
        rng = self.rng
        match rng.integers(4):
            case 0:
                return self.affine(1) == 0
            case 1:
                return self.affine(int(rng.integers(1, 5))) <= 1
            case 2:
                return self.x[rng.integers(self.x.size)] >= self.data(rng.normal)
            case _:
                return self.choice(PIECEWISE_LINEAR)(self.affine(3)) <= self.data(lambda: rng.uniform(1, 6))

    def redraw(self):
        for parameter, draw in self.draws:
            parameter.value = draw()


def assert_duals_are_optimal(problem):
    """Duals need not be unique, but right ones have their signs and make the Lagrangian's least value the optimum."""
    sign = 1 if isinstance(problem.objective, cp.Minimize) else -1
    (x,), optimum, lagrangian = problem.variables(), sign * problem.value, sign * problem.objective.expr
    for limit in problem.constraints:
        dual = limit.dual_value
        if isinstance(limit, cp.constraints.Inequality):
            assert np.min(dual) >= -AGREEMENT
            dual = np.maximum(dual, 0)
        lagrangian += cp.sum(cp.multiply(dual, limit.expr))
    # The function is convex, so a box about x loses nothing, and keeps rounding in the duals from making it unbounded.
    least = cp.Problem(cp.Minimize(lagrangian), [x >= x.value - 1, x <= x.value + 1])
    assert least.solve(cp.CLARABEL, ignore_dpp=True) == pytest.approx(optimum, rel=10 * AGREEMENT, abs=10 * AGREEMENT)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:cvxpy")  # its inference of bounds multiplies infinity by zero
@pytest.mark.filterwarnings("ignore:You are solving a parameterized problem that is not DPP")
@pytest.mark.parametrize("seed", range(MODELS))
def test_agrees_with_clarabel(seed):
    # Twins, as a change of solver would make CVXPY drop what it has compiled, and our analysis with it.
    ours, theirs = Model(seed), Model(seed)
    for _ in range(3 if ours.draws else 1):
        ours.redraw()
        theirs.redraw()
        # CVXPY evaluates the objective at x, so the same value at a feasible point shows that x is a solution.
        value, expected = ours.problem.solve(solver=SparseQP()), theirs.problem.solve(solver=cp.CLARABEL)
        assert ours.problem.status == theirs.problem.status
        assert value == pytest.approx(expected, rel=AGREEMENT, abs=AGREEMENT)
        if ours.problem.status == cp.OPTIMAL:
            assert ours.problem.solution.opt_val == pytest.approx(expected, rel=AGREEMENT, abs=AGREEMENT)
            assert all(np.max(limit.violation()) <= AGREEMENT for limit in ours.problem.constraints + ours.x.domain)
    if ours.problem.status == cp.OPTIMAL and ours.problem.constraints:
        assert_duals_are_optimal(ours.problem)
