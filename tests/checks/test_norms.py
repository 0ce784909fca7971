from fractions import Fraction

import numpy as np
import pytest

from sparseqp._checks.norms import linear_measures
from tests.support.saddles import csc, scattered


def test_the_measures_of_an_answer(rng):
    F, A, G = (scattered(rng, rows, 9, 0.4) for rows in (9, 3, 5))
    P, (q, x, z_box), (b, y), z, (g, z_cone) = F + F.T, *(rng.normal(size=k) for k in ((3, 9), (2, 3), 5, (2, 4)))
    lower, upper = np.where(rng.random((2, 14)) < 0.3, [[-np.inf], [np.inf]], [[-0.5], [0.7]])
    limits = (b, lower[:5], upper[:5], lower[5:], upper[5:])
    residual, *scalars = linear_measures((csc(P), csc(A), csc(G)), q, limits, (x, y, z, z_box), g, z_cone, 0.0)
    v, w, terms = np.r_[G @ x, x], np.r_[z, z_box], [P @ x, q, A.T @ y, G.T @ z, z_box]
    leant = np.where(w > 0, upper, lower)
    support = b @ y + g @ z_cone + np.where(np.isfinite(leant), leant, 0) @ w
    assert residual == pytest.approx(sum(terms))
    sums = [x @ P @ x, q @ x, support, x @ P @ x + q @ x + support]
    norms = [np.r_[A @ x - b, v - v.clip(lower, upper)], np.r_[A @ x, b, v], terms, w[np.isinf(leant)], P @ x + q]
    assert scalars == pytest.approx(sums + [np.abs(each).max(initial=0) for each in norms])


def test_a_gap_that_cancels_is_exact(rng):
    F, x, none = scattered(rng, 8, 8, 0.6), 1e6 * rng.normal(size=8), np.empty(0)
    P, z_box, exact = F + F.T, rng.normal(size=8), np.vectorize(Fraction, otypes=[object])
    q, rows = -P @ x - z_box, csc(np.zeros((0, 8)))
    gap = linear_measures((csc(P), rows, rows), q, (none, none, none, x, x), (x, none, none, z_box), none, none, 1e-11)[
        4
    ]
    assert gap == pytest.approx(float((exact(x) @ exact(P) + exact(q) + exact(z_box)) @ exact(x)), rel=1e-10)
