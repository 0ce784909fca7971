import numpy as np
import pytest

from sparseqp._checks import entries
from tests.support.saddles import csc, scattered


def test_products_and_their_terms(rng):
    M, x, w = scattered(rng, 6, 9), rng.normal(size=9), rng.normal(size=6)
    sums = [np.ones(size) for size in (6, 9, 6, 9)]
    entries.add_products(csc(M), x, w, *sums)
    for found, expected in zip(sums, (M @ x, M.T @ w, abs(M) @ abs(x), abs(M.T) @ abs(w)), strict=True):
        assert found == pytest.approx(1 + expected)
    entries.term_sizes(csc(M), w, sums[1])
    assert sums[1] == pytest.approx(abs(M.T) @ abs(w))


def test_margins(rng):
    M, tolerances = scattered(rng, 6, 9), rng.random(9)
    margins = entries.row_margins(csc(M), tolerances)
    with np.errstate(divide="ignore"):
        assert margins == pytest.approx((tolerances / abs(M)).min(axis=1))


def test_the_worst_entries(rng):
    v, w, (floors, rounding, margins) = rng.normal(size=30), rng.normal(size=30), rng.random((3, 30)) / 10
    lower, upper = np.where(rng.random(30) < 0.3, -np.inf, -1.0), np.where(rng.random(30) < 0.3, np.inf, 1.0)
    assert entries.worst_ratio(v, floors) == (max(abs(v) / floors), np.argmax(abs(v) / floors))
    limit = np.nan_to_num(abs(np.where(upper < np.inf, upper, lower)), posinf=0)
    floors = np.where(limit != 0, (0.05 * (2 * rounding + limit)).clip(0.052, 0.058), 0.058)
    outside = np.maximum(np.maximum(lower - v, v - upper), 0) / (floors + 0.3 * rounding)
    s, lam = (np.where(w > 0, upper - v, v - lower) - rounding) / floors, abs(w) / margins
    pairs = np.minimum(np.minimum(s, lam), 0.01 * s * lam)
    groups = [tuple(part[at] for part in (v, -2 * rounding, lower, upper, w)) for at in (slice(15), slice(15, 30))]
    found = entries.worst_limits(groups, np.split(margins, 2), 0.5, 0.3, 0.01, 0.05, 0.052, 0.058)
    for worst, excess in zip(found, (outside, pairs), strict=True):
        assert worst == pytest.approx((excess.max(), *divmod(excess.argmax(), 15)))


def test_the_table_of_an_answer(rng):
    F, A, G = (scattered(rng, rows, 9) for rows in (9, 3, 5))
    P, (q, x, z_box), y, z = F + F.T, rng.normal(size=(3, 9)), rng.normal(size=3), rng.normal(size=5)
    found = entries.tabulate((csc(P), csc(A), csc(G)), q, (x, y, z, z_box))
    C, w, gradient = np.vstack([np.eye(9), A, G]), np.r_[z_box, y, z], P @ x + q
    sums = A @ x, abs(A) @ abs(x), G @ x, abs(G) @ abs(x)
    sums += gradient + C.T @ w, abs(gradient) + abs(C.T) @ abs(w), abs(P) @ abs(x)
    for each, expected in zip(found, (*sums, abs(gradient).max()), strict=True):
        assert each == pytest.approx(expected)


def test_limits_and_floors(rng):
    v, terms = rng.normal(size=30), rng.random(30)
    lower, upper = np.where(rng.random(30) < 0.5, -np.inf, -1.0), np.where(rng.random(30) < 0.5, np.inf, 2.0)
    limit = np.where(upper < np.inf, upper, lower)
    assert entries.extent([(v, -terms, lower, upper, v)]) == (terms.max(), abs(limit - v)[np.isfinite(limit)].max())
    data = v * (v > 0)
    assert entries.floors(terms, data, 0.7, 0.2, 0.5) == pytest.approx(
        np.where(data, (0.7 * terms).clip(0.2, 0.5), 0.5)
    )
