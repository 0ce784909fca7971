"""Steps past the entries that block a direction."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import sparseqp
from sparseqp._ipm import mehrotra, parameters
from sparseqp._ipm.overshoots import limit_falls, overshoots


@pytest.mark.parametrize("size", [0, 1, 63, 65, 200_000])
def test_the_kernels_agree_with_numpy(rng, size):
    (values, partners), lengths = rng.uniform(0.1, 1, (2, size)), [0.05, 0.3, 0.5, 0.9]
    steps = 0.3 * rng.standard_t(3, size)
    depths = [np.maximum(-(values + length * steps), 0) for length in lengths]
    assert_allclose(overshoots(values, steps, partners, lengths), [(d.max(initial=0), d @ partners) for d in depths])
    expected = np.maximum(steps, -1.2 * values)
    limit_falls(values, steps, 1.2)
    assert_array_equal(steps, expected)


def monotone_fit(rng, size):
    rises = sp.diags_array([1.0, -1.0], offsets=[0, 1], shape=(size - 1, size))
    y = np.linspace(0, 10, size) + rng.normal(size=size)
    return sparseqp.Problem(sp.eye_array(size), -y, rises, np.zeros(size - 1)), y


def pooled(y):
    """The monotone fit, by pooling adjacent violators."""
    pools = []
    for value in y:
        total, count = value, 1
        while pools and pools[-1][0] * count > total * pools[-1][1]:
            total, count = np.add(pools.pop(), (total, count))
        pools.append((total, int(count)))
    return np.repeat([total / count for total, count in pools], [count for _, count in pools])


def test_clipping_saves_steps_where_outliers_block_them(rng, monkeypatch):
    problem, y = monotone_fit(rng, 100_000)
    clipped = sparseqp.solve(problem)
    assert_allclose(clipped.x, pooled(y), atol=1e-5)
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
    assert sparseqp.solve(monotone_fit(rng, 20_000)[0]).status == "optimal"
    assert any(passed)
