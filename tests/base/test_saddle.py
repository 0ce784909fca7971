import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._base import saddle as kernels
from sparseqp._base.sparse import is_canonical
from sparseqp._prepare import equilibration
from sparseqp._types import Csc
from tests.support.saddles import nodes, random_saddle, saddle_of, scattered


def test_stack(seed):
    saddle, K = random_saddle(seed)
    n = saddle.variables
    assert is_canonical(*saddle.K[:3])
    assert_array_equal(saddle.K.to_scipy().toarray(), K)
    assert_array_equal(saddle.split, saddle.K.indptr[:n] + np.count_nonzero(K[:n, :n], axis=0))
    assert_array_equal(kernels.find_split(saddle.K, n), saddle.split)
    diagonal, couplings = kernels.hessian_diagonal(saddle)
    assert_array_equal(diagonal, np.diag(K))
    assert_array_equal(couplings, np.count_nonzero((K - np.diag(diagonal))[:n, :n], axis=0))


def test_restrict(seed, rng):
    saddle, K = random_saddle(seed)
    kept = nodes(np.flatnonzero(rng.random(len(K)) < 0.6))
    assert_array_equal(Csc(len(kept), *kernels.restrict(saddle.K, kept)).to_scipy().toarray(), K[np.ix_(kept, kept)])


def test_scaling(seed, rng):
    saddle, K = random_saddle(seed, density=0.6)
    n, start = saddle.variables, rng.uniform(0.5, 2, len(K))
    C, scales = np.abs(K[n:, :n]), start.copy()
    rows = np.count_nonzero(C, axis=1) / (C @ start[:n])
    means = np.r_[np.count_nonzero(C, axis=0) / (rows @ C), rows]
    assert equilibration.balance_means(saddle, scales, 0.0) == pytest.approx(
        np.exp(np.abs(np.log(means / start)).max())
    )
    assert_allclose(scales, means)

    roots, scales = np.sqrt(np.abs(K * np.outer(start, start)).max(axis=0)), start.copy()
    assert equilibration.balance_norms(saddle, scales, 0.0) == pytest.approx(max(roots.max(), 1 / roots.min()))
    assert_allclose(scales, start / roots)

    equilibration.scale_in_place(saddle.K, start)
    assert_allclose(saddle.K.to_scipy().toarray(), K * np.outer(start, start))


@pytest.mark.parametrize("balance", [equilibration.balance_means, equilibration.balance_norms])
def test_noise_counts_as_zero_in_scaling(rng, balance):
    G, noise = scattered(rng, 5, 8) * [[1], [0], [1], [1], [1]], 1e-17 * rng.normal(size=(5, 8))
    (clean, _), (noisy, _), scales = *(saddle_of(np.eye(8), G[:0], M) for M in (G, G + noise)), np.ones((2, 13))
    balance(clean, scales[0], 0.0)
    balance(noisy, scales[1], 1e-14)
    assert_allclose(*scales)
    assert_allclose(equilibration.row_maxima(noisy), np.abs(G + noise).max(axis=1))


def test_scales_are_rounded_to_powers_of_two(rng):
    scales = 10.0 ** rng.uniform(-200, 200, 50)
    equilibration.round_to_powers(rounded := scales.copy())
    assert (rounded == np.exp2(np.rint(np.log2(scales)))).all()


def test_typical_sizes(rng):
    def nonzeros(values):
        return np.abs(values[np.isfinite(values) & (values != 0)])

    (q, p), wide = rng.normal(size=(2, 400)) * (rng.random((2, 400)) < 0.7), 10.0 ** rng.uniform(-200, 200, 500)
    lower, upper = np.where(rng.random(500) < 0.3, -np.inf, rng.normal(size=500)), 5 + wide
    forced, limits = nonzeros(np.clip(0, lower, upper)).mean(), nonzeros(np.r_[lower, upper])
    logarithms = np.log(limits[limits > forced / 0.5]), np.log(nonzeros(q[p != 0] / p[p != 0]))
    expected = nonzeros(q).mean(), nonzeros(p).mean(), forced, len(nonzeros(p)), *(np.exp(v.mean()) for v in logarithms)
    assert equilibration.typical_sizes(q, np.pad(p, (0, 100)), lower, upper, 0.5) == pytest.approx(expected)
