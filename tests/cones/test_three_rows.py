"""The kernels of exponential and power cones, against their barriers and plain NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._base.saddle import stack
from sparseqp._cones.nonsymmetric import geometry
from sparseqp._cones.nonsymmetric.cone import Nonsymmetric
from sparseqp._cones.nonsymmetric.exponential import Exponential
from sparseqp._cones.nonsymmetric.nesting import NestedRows
from sparseqp._cones.nonsymmetric.power import Power
from sparseqp._cones.nonsymmetric.scaling import DahlAndersen
from tests.support.nonsymmetric import boundary_pair
from tests.support.saddles import csc

each_cone = pytest.mark.parametrize("a", [0.0, 0.03, 0.5, 0.8])  # 0 stands for the exponential cone


def shape_of(a, count=1):
    return Power(np.full(count, a)) if a else Exponential(count)


def barrier(a, s):
    u, v, w = s
    if a:
        return -np.log(u ** (2 * a) * v ** (2 - 2 * a) - w * w) - (1 - a) * np.log(u) - a * np.log(v)
    return -np.log(v * np.log(w / v) - u) - np.log(v) - np.log(w)


def gradient(a, s):
    return np.array([barrier(a, s + 1e-30j * unit).imag / 1e-30 for unit in np.eye(3)])


def along(function, s, direction, step=1e-4):
    return (function(s + step * direction) - function(s - step * direction)) / (2 * step)


def inside(rng, a, margin):
    return [boundary_pair(rng, a, 1.0)[k] + margin * geometry.centres(shape_of(a)) for k in range(2)]


@each_cone
@pytest.mark.parametrize("margin", [10, 0.3, 1e-3, 1e-7])
def test_shadows_are_gradients_of_the_barrier(rng, a, margin):
    shape, (s, lam) = shape_of(a), inside(rng, a, margin)
    assert_allclose(geometry.shadow_multipliers(shape, s), -gradient(a, s), rtol=1e-6)
    assert_allclose(-gradient(a, geometry.shadow_slacks(shape, lam)), lam, rtol=1e-6)
    assert_allclose(-gradient(a, centre := geometry.centres(shape)), centre, atol=1e-14)


@each_cone
def test_the_scaling_takes_both_multipliers_to_their_slacks_and_corrects_to_third_order(rng, a):
    shape, (s, lam), (ds, dlam) = shape_of(a), inside(rng, a, 0.3), rng.normal(size=(2, 3))
    scaling, shadow, r_pair = DahlAndersen(shape), -gradient(a, s), np.empty(3)
    scaling.linearize(s, lam)
    B = scaling.roots.reshape(3, 3).T
    assert_allclose(B @ B.T @ np.c_[lam, shadow], np.c_[s, geometry.shadow_slacks(shape, lam)], atol=1e-10)

    def hessian(at):
        return np.array([along(lambda t: gradient(a, t), at, unit) for unit in np.eye(3)])

    third = -along(hessian, s, ds) @ np.linalg.solve(hessian(s), dlam) / 2
    scaling.corrector(ds, dlam, 0.5, 0.2, r_pair)
    assert_allclose(r_pair, B.T @ (lam - 0.2 * shadow + 0.5 * third), rtol=1e-4, atol=1e-5)


@each_cone
@pytest.mark.parametrize("decades", [0, 3, 12, 100])
def test_the_parts_of_any_point_are_those_of_moreau(rng, a, decades):
    count = 3000
    z = rng.normal(size=(count, 3)) * 10 ** rng.uniform(-decades, decades, (count, 3)) * (rng.random((count, 3)) < 0.9)
    z /= np.maximum(np.abs(z).max(axis=1, keepdims=True), 1e-300)
    cone, (s, lam) = Nonsymmetric(shape_of(a, count)), geometry.parts(shape_of(a, count), z.ravel()).transpose(1, 0, 2)
    assert_allclose(s - lam, z, rtol=0, atol=1e-13)
    assert np.abs((s * lam).sum(axis=1)).max() < 1e-13
    nudge = 1e-13 * cone.centre.reshape(-1, 3)
    (u, v, w), (p, q, r) = (s + nudge).T, (lam + nudge).T
    if a:
        assert (u**a * v ** (1 - a) >= abs(w)).all() and ((p / a) ** a * (q / (1 - a)) ** (1 - a) >= abs(r)).all()
    else:
        assert (u <= v * np.log(w / v)).all() and (q >= p - p * np.log(-p / r)).all()
    assert not cone.dual_distances(cone.into_dual(z.ravel())).any()


def test_nested_rows_hold_the_full_blocks_in_little_room(rng):
    n, count = 30, 8
    C = rng.normal(size=(2 + 3 * count, n)) * (rng.random((2 + 3 * count, n)) < rng.random((2 + 3 * count, 1)) ** 2)
    C[2:5] = [np.ones(n), np.zeros(n), np.eye(n)[4]]
    stated = stack(csc(sp.eye(n)), csc(C))
    saddle = Nonsymmetric(Exponential(count)).with_room(stated, slice(n + 2, stated.size))
    assert_array_equal(saddle.K.to_scipy().toarray(), stated.K.to_scipy().toarray())
    assert np.diff(saddle.K.indptr)[n + 2 : n + 5].tolist() == [n, 0, 1]

    rows, roots, values = NestedRows(saddle, n + 2, count), rng.normal(size=(count, 3, 3)), saddle.K.data.copy()
    H, diagonal = sp.block_diag([each.T @ each for each in roots]).toarray(), np.r_[np.zeros(n), -np.ones(len(C))]
    rows.write(roots.ravel(), 0.0, diagonal[n + 2 :], values)
    full, rhs, image = (
        stated.K.to_scipy().toarray() + np.diag(diagonal),
        rng.normal(size=len(diagonal)),
        np.empty(len(H)),
    )
    full[n + 2 :, n + 2 :] = -H
    expected = np.linalg.solve(full, rhs)
    rows.to_system(rhs[n + 2 :])
    found = np.linalg.solve(saddle.K.with_data(values).to_scipy().toarray() + np.diag(diagonal), rhs)
    rows.from_system(found[n + 2 :], image)
    assert_allclose(found, expected, atol=1e-8)
    assert_allclose(image, H @ expected[n + 2 :], atol=1e-8)


@pytest.mark.parametrize("order", ["rising", "falling", "shuffled", "nearly tied"])
def test_the_piece_that_blocks_first_is_found_in_any_order(order):
    """From (0, 1, e) along (fall, 0, 0), an exponential cone ends at the step 1 / fall."""
    falls = 1 + 1e-7 * np.arange(200) if order == "nearly tied" else np.geomspace(1e-6, 1e6, 200)
    falls = {"rising": falls, "falling": falls[::-1]}.get(order, np.random.default_rng(0).permutation(falls))
    shape, step = Exponential(200), (np.outer(falls, [1, 0, 0]).ravel(), np.zeros(600))
    scaling = DahlAndersen(shape)
    scaling.linearize(np.tile([0, 1, np.e], 200), geometry.centres(shape))
    (fall, piece), (of_multipliers, _) = scaling.fastest_falls(step, step, 0.0)
    assert (piece, of_multipliers) == (falls.argmax(), 0)
    assert 1 - 1e-15 <= fall / falls.max() <= 1 + 2e-9
