import numpy as np
import pytest

from sparseqp._kkt.envelope import envelope_size, has_cholesky_factor
from tests.support.saddles import csc, scattered


@pytest.mark.parametrize("density", [0.01, 0.1, 1])
def test_it_finds_the_edge_of_definiteness(rng, density):
    half = scattered(rng, 70, 70, density)
    M = half + half.T
    edge = -np.linalg.eigvalsh(M + np.diag(0.3 * abs(M.diagonal())))[0]
    assert has_cholesky_factor(csc(M), 0.3, edge + 1e-9)
    assert not has_cholesky_factor(csc(M), 0.3, edge - 1e-9)
    widths = np.arange(70) - ((M != 0) | np.eye(70, dtype=bool)).argmax(axis=1) + 1
    assert envelope_size(csc(M)) == (widths.sum(), widths @ widths / 2)
