"""Seeded models composed from CVXPY's LP, QP and second-order cone atoms, solved here and by Clarabel."""

import importlib

import numpy as np
import pytest
import scipy.sparse as sp

cp = pytest.importorskip("cvxpy")
pytest.importorskip("clarabel")
SparseQP = importlib.import_module("sparseqp.interfaces.cvxpy").SparseQP

MODELS, CONE_MODELS = 300, 100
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


def columns(e):
    return cp.vstack([e[:-1], e[1:] - 1, 0.5 * e[::-1][1:]])


def attained(atom):
    """For atoms of positive arguments that fall for ever: the norm gives them a least value."""
    return lambda e: atom(e + 3) + 0.8 * cp.norm(e)


# These need cones wherever they stand. The quadratic atoms need them in a constraint.
CONIC = [
    cp.norm,
    lambda e: cp.norm(cp.pos(e)),
    lambda e: cp.pnorm(e, 3),
    lambda e: cp.pnorm(e, 1.5),
    lambda e: cp.norm(columns(e), "fro"),
    lambda e: cp.sum(cp.norm(columns(e), axis=0)),
    lambda e: cp.max(cp.norm(columns(e), axis=1)),
    lambda e: cp.mixed_norm(columns(e), 2, 1),
    lambda e: cp.tv(columns(e)),
    cp.std,
    lambda e: cp.quad_over_lin(e[1:], e[0] + 3) + cp.abs(e[0]),
    lambda e: cp.sum(cp.power(cp.abs(e), 1.5)),
    lambda e: cp.sum(cp.power(e / 2, 4)),
    attained(lambda e: 3 - cp.geo_mean(e)),
    attained(lambda e: 3 - cp.geo_mean(e[:3], [1, 2, 4])),
    attained(lambda e: 3 - cp.harmonic_mean(e)),
    attained(lambda e: 2 - cp.mean(cp.sqrt(e))),
    attained(lambda e: 2 - cp.mean(cp.power(e, 0.3))),
    attained(lambda e: cp.sum(cp.inv_pos(e))),
    attained(lambda e: cp.sum(cp.power(e, -2))),
]


class Model:
    """Most are feasible and bounded, but limits that conflict and tilts without a floor do arise."""

    ATOMS = tuple(PIECEWISE_LINEAR)

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.draws = []  # each parameter, with the way to draw its value
        self.x = self.variable(int(rng.integers(2, 8)))
        atoms = [*self.ATOMS, *QUADRATIC * (2 if rng.random() < 0.6 else 0)]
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


class ConeModel(Model):
    ATOMS = (*CONIC, *CONIC, *PIECEWISE_LINEAR[:4])

    def limit(self):
        rng = self.rng
        rows, level = int(rng.integers(3, 7)), self.data(lambda: rng.uniform(1, 8))
        match rng.integers(6):
            case 0:
                return super().limit()
            case 1:
                return self.choice(QUADRATIC)(self.affine(rows)) <= 2 * level
            case 2:
                return cp.SOC(self.affine(1)[0] + level, self.affine(rows))
            case 3:
                tails, axis = cp.vstack([self.affine(rows), self.affine(rows)]), int(rng.integers(2))
                return cp.SOC(self.affine(tails.shape[1 - axis]) + level, tails, axis=axis)
            case _:
                return self.choice(CONIC)(self.affine(rows)) <= level


def assert_duals_are_optimal(problem):
    """Duals need not be unique, but right ones have their signs and make the Lagrangian's least value the optimum."""
    sign = 1 if isinstance(problem.objective, cp.Minimize) else -1
    (x,), optimum, lagrangian = problem.variables(), sign * problem.value, sign * problem.objective.expr
    for limit in problem.constraints:
        dual = limit.dual_value
        if isinstance(limit, cp.SOC):
            head, tail = (np.reshape(part, side.shape) for part, side in zip(dual, limit.args, strict=True))
            assert np.min(head - np.linalg.norm(tail, axis=limit.axis)) >= -AGREEMENT
            lagrangian -= cp.sum(cp.multiply(head, limit.args[0])) + cp.sum(cp.multiply(tail, limit.args[1]))
            continue
        if isinstance(limit, cp.constraints.Inequality):
            assert np.min(dual) >= -AGREEMENT
            dual = np.maximum(dual, 0)
        lagrangian += cp.sum(cp.multiply(dual, limit.expr))
    # The function is convex, so a box about x loses nothing, and keeps rounding in the duals from making it unbounded.
    least = cp.Problem(cp.Minimize(lagrangian), [x >= x.value - 1, x <= x.value + 1])
    least.solve(cp.CLARABEL, ignore_dpp=True)
    # Not least.value, which is infinite if x leaves an atom's domain by a rounding error.
    assert least.solution.opt_val == pytest.approx(optimum, rel=10 * AGREEMENT, abs=10 * AGREEMENT)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:cvxpy")  # its inference of bounds multiplies infinity by zero
@pytest.mark.filterwarnings("ignore:You are solving a parameterized problem that is not DPP")
@pytest.mark.filterwarnings("ignore:.* is being approximated:UserWarning")
@pytest.mark.parametrize(
    ("kind", "seed"), [*((Model, seed) for seed in range(MODELS)), *((ConeModel, seed) for seed in range(CONE_MODELS))]
)
def test_agrees_with_clarabel(kind, seed):
    # Twins, as a change of solver would make CVXPY drop what it has compiled, and our analysis with it.
    ours, theirs = kind(seed), kind(seed)
    for _ in range(3 if ours.draws else 1):
        ours.redraw()
        theirs.redraw()
        # CVXPY evaluates the objective at x, so the same value at a feasible point shows that x is a solution.
        value, expected = ours.problem.solve(solver=SparseQP()), theirs.problem.solve(solver=cp.CLARABEL)
        # Clarabel doubts some of its answers on cones. Ours must be free of doubt, and agree with them all the same.
        assert ours.problem.status == theirs.problem.status.removesuffix("_inaccurate")
        assert value == pytest.approx(expected, rel=AGREEMENT, abs=AGREEMENT)
        if ours.problem.status == cp.OPTIMAL:
            assert ours.problem.solution.opt_val == pytest.approx(expected, rel=AGREEMENT, abs=AGREEMENT)
            assert all(np.max(limit.violation()) <= AGREEMENT for limit in ours.problem.constraints + ours.x.domain)
    if ours.problem.status == cp.OPTIMAL and ours.problem.constraints:
        assert_duals_are_optimal(ours.problem)
