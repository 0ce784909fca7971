import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._cones.sides import Sides

N, SIZE = 300, 700  # several blocks of each kind


@pytest.fixture(params=["mixed", "in runs"])
def limits(request, rng):
    """Nodes are two-sided, bounded below, bounded above, free or equal."""
    kind, lower = rng.integers(0, 5, SIZE), rng.normal(size=SIZE)
    if request.param == "in runs":
        kind[:130], kind[130:260], kind[N : N + 130], kind[N + 130 : N + 260], kind[N + 260 : N + 390] = (
            rng.permutation(5)
        )
    upper = lower + (kind != 4)
    return np.where(np.isin(kind, [2, 3]), -np.inf, lower), np.where(np.isin(kind, [1, 3]), np.inf, upper)


@pytest.fixture
def sides(limits):
    return Sides(*limits, N)


def selector(sides):
    """The matrix that takes v to sign · v[node]."""
    return sides.sign[:, None] * np.eye(SIZE)[sides.node]


def test_the_sides(limits, sides):
    lower, upper = limits
    equalities = [i for i in range(N, SIZE) if lower[i] == upper[i]]
    both = [(i, sign, sign * limit[i]) for i in range(SIZE) for sign, limit in ((-1, lower), (1, upper))]
    expected = [side for side in both if np.isfinite(side[2]) and side[0] not in equalities]
    assert list(zip(sides.node, sides.sign, sides.limit, strict=True)) == expected
    assert_array_equal([sides.equalities, sides.right_side], [equalities, upper[equalities]])
    assert (sides.count, sides.bounds) == (len(expected), np.count_nonzero(sides.node < N))


def test_residuals(rng, sides):
    (v, w), (s, lam), E, eq = (
        rng.normal(size=(2, SIZE)),
        rng.random((2, sides.count)),
        selector(sides),
        sides.equalities,
    )
    w[:N], y = 0, w[eq]
    sides.sum_multipliers(lam, w)
    assert_allclose(w, E.T @ lam + np.eye(SIZE)[eq].T @ y)
    r_node, r_side = np.zeros(SIZE), np.empty(sides.count)
    summary = sides.primal_residuals(v, w, s, lam, 0.7, r_node, r_side)
    assert_allclose(r_side, E @ v + s - 0.7 * sides.limit)
    assert_allclose(r_node[eq], v[eq] - 0.7 * sides.right_side)
    sizes = [np.abs(part).max() for part in (v, w, w[N:])]
    support = y @ sides.right_side + lam @ sides.limit
    assert_allclose(summary, [np.abs(np.r_[r_node, r_side]).max(), w @ r_node + lam @ r_side, support, s @ lam, *sizes])


def test_the_eliminated_step_solves_newtons_equations(rng, sides):
    C, E, eq, (rho, delta) = rng.normal(size=(SIZE - N, N)) / N**0.5, selector(sides), sides.equalities, (0.1, 0.01)
    (s, lam), (r_side, r_pair) = rng.uniform(0.1, 2, (2, sides.count)), rng.normal(size=(2, sides.count))
    r_node = np.where((np.arange(SIZE) < N) | np.isin(np.arange(SIZE), eq), rng.normal(size=SIZE), 0.0)
    diagonal, rhs, ds, dlam = np.empty(SIZE), np.empty(SIZE), np.empty(sides.count), np.empty(sides.count)

    sides.linearize(s, lam, rho, delta, 1e30, diagonal)
    sides.right_hand_side(r_node, r_side, r_pair, lam, rhs)
    u = np.linalg.solve(
        np.block([[np.zeros((N, N)), C.T], [C, np.zeros((SIZE - N, SIZE - N))]]) + np.diag(diagonal), rhs
    )
    for found, (value, step) in zip(sides.recover(u, r_pair, s, lam, ds, dlam), ((s, ds), (lam, dlam)), strict=True):
        ratios = np.where(step < 0, -value / step, np.inf)
        assert found == pytest.approx((ratios.min(), ratios.argmin()))

    dv, dw = np.r_[u[:N], C @ u[:N]], E.T @ dlam + np.eye(SIZE)[eq].T @ u[eq]
    assert_allclose(rho * u[:N] + dw[:N] + C.T @ dw[N:], -r_node[:N], atol=1e-9)
    assert_allclose(dv[eq] - delta * u[eq], -r_node[eq], atol=1e-9)
    assert_allclose(E @ dv + ds - delta * dlam, -r_side, atol=1e-9)
    assert_allclose(lam * ds + s * dlam, -r_pair, atol=1e-9)


def test_pairs(rng, sides):
    v, w = rng.normal(size=(2, SIZE))
    has_two = np.bincount(sides.node, minlength=SIZE)[sides.node] == 2
    s, lam = sides.pairs(v, w)
    assert_allclose(s, sides.limit - sides.sign * v[sides.node])
    assert_allclose(lam, np.maximum(sides.sign * w[sides.node], np.where(has_two, 0, -np.inf)))
