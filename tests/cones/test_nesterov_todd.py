"""The kernels of second-order cones, against dense matrices built from the definitions."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from sparseqp._base.saddle import stack
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.lifting import LiftedEntries, lift
from sparseqp._cones.nesterov_todd import NesterovTodd
from sparseqp._cones.second_order import SecondOrder
from sparseqp._inputs import matrix
from sparseqp._prepare.conic_scaling import _with_merged_rows
from sparseqp._types import Csc
from tests.support.cones import inside

PIECES, SHARES = ConeLayout(np.array([3, 1, 2, 9, 3], np.int32)), np.array([1, 1, 1, 4, 1.0])
HEADS = np.isin(np.arange(PIECES.rows), PIECES.heads)


def split(vector):
    return np.split(vector, PIECES.starts[1:-1])


def arrow(vector):
    """The matrix of a ∘ ·."""
    blocks = [piece[0] * np.eye(len(piece)) for piece in split(vector)]
    for block, piece in zip(blocks, split(vector), strict=True):
        block[0], block[:, 0] = piece, piece
    return scipy.linalg.block_diag(*blocks)


def scaling(s, lam):
    """W² is the quadratic representation of the one point for which it takes λ to s."""
    Qs = 2 * arrow(s) @ arrow(s) - arrow(arrow(s) @ s)
    root = scipy.linalg.sqrtm(Qs).real
    point = root @ np.linalg.solve(scipy.linalg.sqrtm(arrow(root @ lam)).real, HEADS)
    return scipy.linalg.sqrtm(2 * arrow(point) @ arrow(point) - arrow(arrow(point) @ point)).real


class Case:
    def __init__(self, seed, least_pivot=0.0):
        rng = np.random.default_rng(seed)
        self.s, self.lam = (np.concatenate([inside(rng, k) for k in PIECES.sizes]) for _ in range(2))
        self.ds, self.dlam, self.r_side, self.r_pair = rng.normal(size=(4, PIECES.rows))
        self.W, self.scaled = scaling(self.s, self.lam), NesterovTodd(PIECES.starts, SHARES)
        self.p, self.rows, self.lifts, self.out = self.W @ self.lam, *map(np.empty, (PIECES.rows, 5, PIECES.rows))
        self.scaled.linearize(self.s, self.lam, 0.0, least_pivot, self.rows, self.lifts)
        self.a, self.b = np.linalg.solve(self.W, self.ds), self.W @ self.dlam


@pytest.fixture(params=range(4))
def case(request):
    return Case(request.param, least_pivot=request.param % 2)


def test_the_lifted_system_gives_the_newton_direction(case):
    """With a given Δv, the rows and lifts are a system of their own."""
    c, dv = case, case.ds
    np.testing.assert_allclose(c.W @ c.W @ c.lam, c.s, atol=1e-10)
    owners = PIECES.spread(np.arange(5)) == np.arange(5)[:, None]
    T, U = np.eye(PIECES.rows), (owners * c.scaled.lift).T
    T[HEADS] -= owners * c.scaled.shear
    c.scaled.right_hand_side(c.r_side, c.r_pair, c.out)
    u = np.linalg.solve(np.block([[np.diag(c.lifts), U.T], [U, np.diag(c.rows)]]), np.r_[np.zeros(5), c.out - T @ dv])
    ds, dlam = np.empty((2, PIECES.rows))
    falls = c.scaled.recover(u[5:], u[:5], c.s, c.lam, ds, dlam)
    np.testing.assert_allclose(ds - dv, -c.r_side, atol=1e-10)
    np.testing.assert_allclose(arrow(c.p) @ (c.W @ dlam + np.linalg.solve(c.W, ds)), -c.r_pair, atol=1e-9)
    np.testing.assert_array_equal(u, np.r_[np.zeros(5), -dlam])
    for (fall, cone), values, step in zip(falls, (c.s, c.lam), (ds, dlam), strict=True):
        margins = PIECES.margins(values + step / fall)
        assert (margins.argmin(), margins.min()) == (cone, pytest.approx(0, abs=1e-10))


def test_residuals_of_the_complementarity(case):
    c = case
    c.scaled.predictor(c.out)
    np.testing.assert_allclose(c.out, arrow(c.p) @ c.p, atol=1e-10)
    c.scaled.corrector(c.ds, c.dlam, 0.7, 0.2, c.out)
    expected = arrow(c.p) @ c.p + 0.7 * arrow(c.a) @ c.b - 0.2 * HEADS * PIECES.spread(SHARES)
    np.testing.assert_allclose(c.out, expected, atol=1e-10)
    tails = np.abs(arrow(c.s) @ c.lam / PIECES.spread(SHARES))[~HEADS]
    assert SecondOrder(PIECES).misalignment(c.s, c.lam) == pytest.approx(tails.max())


def test_recentring_moves_each_eigenvalue_into_the_band(case):
    c = case
    c.scaled.recentre(c.ds, c.dlam, 0.3, 0.6, 0.5, 2.0, c.out)
    changes = []
    product = arrow(c.p + 0.3 * c.a) @ (c.p + 0.6 * c.b)
    for start, end, share in zip(PIECES.heads, PIECES.starts[1:], SHARES, strict=True):
        values, vectors = np.linalg.eigh(arrow(product)[start:end, start:end])
        changes.append(vectors @ (np.maximum(values.clip(0.5 * share, 2 * share) - values, -2 * share) * vectors[0]))
    np.testing.assert_allclose(c.out, -arrow(c.p) @ (c.a + c.b) - np.concatenate(changes), atol=1e-9)


def test_a_blended_step_ends_on_the_boundary(case):
    weights = np.array([0.0, 0.3, 0.85, 1.0])
    for weight, (fall, cone) in zip(
        weights, case.scaled.fastest_falls(case.s, case.ds, case.dlam, weights), strict=True
    ):
        margins = PIECES.margins(case.s + ((1 - weight) * case.ds + weight * case.dlam) / fall)
        assert (margins.argmin(), margins.min()) == (cone, pytest.approx(0, abs=1e-10))


@pytest.mark.parametrize("seed", range(4))
def test_the_room_for_the_scaling(seed):
    rng, n, plain = np.random.default_rng(seed), 7, 3
    P, C = (
        np.diag(rng.random(n)),
        rng.normal(size=(plain + PIECES.rows, n)) * (rng.random((plain + PIECES.rows, n)) < 0.3),
    )
    parts = lift(stack(matrix("P", P), matrix("C", sp.csc_array(C))), n + plain, PIECES.starts)
    saddle = stack(Csc(*parts[0]), Csc(*parts[1]))
    owners = PIECES.spread(np.arange(5)) == np.arange(5)[:, None]

    def assert_holds(values, heads, lifts):
        rows = np.hstack([C, np.zeros((len(C), 5))])
        rows[plain + PIECES.heads, :n], rows[plain:, n:] = heads, (owners * lifts).T
        expected = np.block([[np.pad(P, (0, 5)), rows.T], [rows, np.zeros((len(C), len(C)))]])
        np.testing.assert_allclose(saddle.K.with_data(values).to_scipy().toarray(), expected, atol=1e-14)

    room, (shear, column) = (
        LiftedEntries(saddle, n + 5 + plain, n, PIECES.starts),
        rng.normal(size=(2, PIECES.rows)) * ~HEADS,
    )
    assert_holds(saddle.K.data, C[plain:][HEADS], 0)
    merged = np.vstack([abs(C[:plain]), np.sqrt(owners @ C[plain:] ** 2)])
    K = _with_merged_rows(stack(matrix("P", P), matrix("C", sp.csc_array(C))), PIECES).K.to_scipy().toarray()
    np.testing.assert_allclose(K[:, :n], np.vstack([P, merged]))
    room.write_scaling(shear, column, values := saddle.K.data.copy())
    assert_holds(values, C[plain:][HEADS] - (owners * shear) @ C[plain:], column)
