"""Steps past the entries that block a direction."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import sparseqp
from sparseqp._cones.nonnegative import Nonnegative
from sparseqp._ipm import mehrotra, parameters
from sparseqp._ipm.clipping import Clipping
from sparseqp._ipm.overshoots import limit_falls, overshoots
from tests.support.checks import assert_optimal


@pytest.mark.parametrize("size", [0, 1, 63, 65, 200_000])
def test_the_kernels_agree_with_numpy(rng, size):
    (values, partners), lengths = rng.uniform(0.1, 1, (2, size)), [0.05, 0.3, 0.5, 0.9]
    steps = 0.3 * rng.standard_t(3, size)
    depths = [np.maximum(-(values + length * steps), 0) for length in lengths]
    assert_allclose(overshoots(values, steps, partners, lengths), [(d.max(initial=0), d @ partners) for d in depths])
    expected = np.maximum(steps, -1.2 * values)
    limit_falls(values, steps, 1.2)
    assert_array_equal(steps, expected)


def set_cover(rng, rows=300, columns=20_000):
    """Relaxed. Each column covers some six rows, and mostly the first ones."""
    covered, by = (rows * rng.random(6 * columns) ** 2).astype(int), np.repeat(np.arange(columns), 6)
    A = sp.csc_array((np.ones(6 * columns), (covered, by)), shape=(rows, columns)).sign()
    return sparseqp.Problem(None, rng.integers(1, 3, columns), -A, -np.ones(rows), lb=0)


def test_clipping_saves_steps_where_outliers_block_them(rng, monkeypatch):
    problem = set_cover(rng)
    assert_optimal(problem, clipped := sparseqp.solve(problem))
    monkeypatch.setattr(parameters, "LAST_CLIPPED_GAP", np.inf)
    assert clipped.iterations < sparseqp.solve(problem).iterations


def test_a_clipped_iterate_stays_inside(rng, monkeypatch):
    clip, passed = mehrotra.clip, []

    def checked(point, d, inside, lengths):
        pairs = list(zip((point.s, point.lam), d.pair, lengths, strict=True))
        passed.append(any((values + length * steps < 0).any() for values, steps, length in pairs))
        clip(point, d, inside, lengths)
        assert all((values + length * steps > 0).all() for values, steps, length in pairs)

    monkeypatch.setattr(mehrotra, "clip", checked)
    assert sparseqp.solve(set_cover(rng)).status == "optimal"
    assert any(passed)


def test_clipping_waits_after_a_setback_until_the_gap_is_far_down():
    point = SimpleNamespace(model=SimpleNamespace(cone=Nonnegative(2)), gap_error=1.0, x_size=1.0, w_size=1.0)
    point.s, point.lam = np.array([1e-9, 1.0]), np.ones(2)
    step = SimpleNamespace(s=np.array([-5e-9, 0.0]), lam=np.zeros(2))
    clipping, lengths = Clipping(point, is_wanted=True), []
    for gap in (10.0, 30.0, 5.0, 0.5):
        point.gap = point.products = gap
        clipping.begin_step()
        lengths.append(clipping.stretched(step, 0.2, 1.0)[0])
    assert_allclose(lengths, [0.6, 0.2, 0.2, 0.6])
