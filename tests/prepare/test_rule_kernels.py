"""The kernels of forcing rows, dominated and free columns, kinks, definitions and doubletons,
each against plain NumPy.
"""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._prepare.presolve import graph as presolve
from sparseqp._prepare.presolve import implications as forcing
from sparseqp._prepare.presolve.columns.kinks import kinks
from sparseqp._prepare.presolve.graph import columns_of
from sparseqp._prepare.presolve.rows import doubletons
from sparseqp._prepare.presolve.rows.definitions import definitions
from sparseqp._types import Csc
from tests.support.saddles import nodes, random_saddle, saddle_of, scattered

INF = np.inf


def linear(C):
    """The saddle of an LP, a mask of all its nodes, and its degrees and curvature."""
    n = C.shape[1]
    saddle, K = saddle_of(np.zeros((n, n)), C[:0], C)
    return saddle, np.ones(len(K), bool), (*presolve.degrees(saddle), np.zeros(len(K)))


def limits(rng, size, infinite):
    lower, upper = -rng.uniform(0.1, 1, size), rng.uniform(0.1, 1, size)
    return np.where(rng.random(size) < infinite, -INF, lower), np.where(rng.random(size) < infinite, INF, upper)


def span(row, lower, upper):
    ends = np.stack([row[row != 0] * limit[row != 0] for limit in (lower, upper)])
    return ends.min(axis=0).sum(), ends.max(axis=0).sum()


def test_force_release_and_force_held(rng):
    C = np.kron(np.eye(3), np.ones(3)) * rng.normal(size=9)
    (saddle, every, _), (lower, upper) = linear(C), limits(rng, 12, 0)
    lower[9:], upper[9:] = -9, 9
    upper[9], lower[11] = span(C[0], lower[:9], upper[:9])[0], span(C[2], lower[:9], upper[:9])[1]
    push = C[0] - C[2]
    expected = [np.where(push > 0, lower[:9], np.where(push < 0, upper[:9], own[:9])) for own in (lower, upper)]
    rows, sides, owners = forcing.force(saddle, every, every, lower, upper, np.zeros(12), 1e6)
    assert_array_equal([rows, sides], [[9, 11], [1, -1]])
    assert_array_equal([lower[:9], upper[:9]], expected)
    assert_array_equal(owners, np.repeat([9, 0, 11], 3))

    w = np.r_[rng.normal(size=9), 0, 0, 0]
    y = np.array([max(0, *(w[:3] / C[0, :3])), 0, (w[6:9] / C[2, 6:]).min()])
    expected = np.r_[w[:9] - y @ C, y]
    forcing.release(Csc(12, *columns_of(saddle.K, rows)), rows, sides, np.array([True, False]), owners, every, w)
    assert_allclose(w, expected, atol=1e-14)

    lower, upper = np.ones((2, 12))
    lower[1], upper[1] = -INF, INF
    assert_array_equal(forcing.force_held(saddle.K, rows, owners, every, lower, upper), 9 * (np.arange(9) == 1))
    assert_allclose([C[0] @ lower[:9], C[0] @ upper[:9]], 1)


def test_dominated(rng):
    C = np.c_[scattered(rng, 8, 40, 0.4), np.eye(8)]
    C[:2, :40] += 0.1  # so that only the last columns are singletons
    (saddle, every, degrees), (lower, upper), q = linear(C), limits(rng, 56, 0.3), 3 * rng.normal(size=48)
    lower[48:], upper[48:], lower[40:48], upper[40:48], q[40:] = -INF, 1, -INF, 1, -rng.uniform(1, 2, 8)
    spans = np.array([span(column, np.zeros(8), -q[40:]) for column in C.T[:40]]) + q[:40, None]
    expected = np.where(spans[:, 0] >= 0, lower[:40], np.where(spans[:, 1] <= 0, upper[:40], INF))
    columns, values = forcing.dominated(saddle, every, every, *degrees, q, lower, upper)
    assert_array_equal(columns, np.flatnonzero(np.isfinite(expected)))
    assert_array_equal(values, expected[columns])


def test_parallel_columns_and_dearer(rng):
    scales, classes = np.r_[np.ones(4), rng.normal(size=20)], np.arange(24) % 4
    saddle, every, degrees = linear(rng.normal(size=(5, 4))[:, classes] * scales)
    duplicates, twins, ratios = presolve.parallel_columns(saddle, every, *degrees)
    assert_array_equal([duplicates, twins], [np.arange(4, 24), classes[4:]])
    assert_allclose(ratios, scales[4:])

    (lower, upper), q = limits(rng, 24, 0.2), rng.normal(size=24)
    least, most = np.where(scales > 0, [lower, upper], [upper, lower])
    price, is_kin = q / scales, classes[:, None] == classes
    falls = (is_kin & (price[:, None] > price) & np.isinf(most)).any(axis=1) & np.isfinite(least)
    rises = (is_kin & (price[:, None] < price) & np.isinf(least)).any(axis=1) & np.isfinite(most)
    is_cheapest = np.isinf(most) & ~(is_kin & (price[:, None] > price) & np.isinf(most)).any(axis=1)
    is_dearest = np.isinf(least) & ~(is_kin & (price[:, None] < price) & np.isinf(least)).any(axis=1)
    columns, values = forcing.dearer(duplicates, twins, ratios, every[:24], q, lower, upper)
    assert_array_equal(columns, np.flatnonzero((falls | rises) & ~is_cheapest & ~is_dearest))
    assert_array_equal(values, np.where(falls, least, most)[columns])


def test_implied_free(rng):
    own = rng.normal(size=30)
    C = np.c_[0.1 * rng.normal(size=(30, 3)), np.diag(own)]
    (saddle, every, degrees), (lower, upper), q = linear(C), limits(rng, 63, 0.3), rng.normal(size=33)
    lower[:3], upper[:3] = -1, 1
    limit = np.where(q[3:] / own < 0, upper[33:], lower[33:])
    x = (limit - np.array([span(row[:3], lower[:3], upper[:3]) for row in C]).T) / own
    is_mild = (np.abs(C[:, :3] * (q[3:] / own)[:, None]) <= 2 * np.abs(q[:3])).all(axis=1)
    free = np.flatnonzero(is_mild & np.isfinite(limit) & ((lower[3:33] <= x) & (x <= upper[3:33])).all(axis=0))
    found = forcing.implied_free(saddle, every, every, *degrees, q, lower, upper, 2.0)
    assert_array_equal(found, [free + 3, free + 33, own[free]])


def test_kinks(rng):
    """Of pairs of rows ρ y + b t and y + a t, some are not parallel, or face the wrong way."""
    Y, (rho, a, b), is_bent = rng.normal(size=(200, 3)), rng.normal(size=(3, 200)), rng.random(200) < 0.2
    C = np.block([[rho[:, None] * Y + np.outer(is_bent, [0, 0, 1]), np.diag(b)], [Y, np.diag(a)]])
    (saddle, every, degrees), (lower, upper) = linear(C), limits(rng, 603, 0.6)
    lower[203:], upper[203:] = np.where(rng.random(400) < 0.5, [[-INF], [0.5]], [[-0.5], [INF]])
    limit = np.where(np.isinf(lower), upper, lower)[203:].reshape(2, 200)
    from_below = np.isinf(upper[203:]).reshape(2, 200) == (np.array([b, a]) > 0)
    tip, slopes = (limit[0] - rho * limit[1]) / (b - rho * a), -rho * a / b
    rises = from_below.all(axis=0) & np.isinf(upper[3:203]) & (lower[3:203] <= tip)
    falls = ~from_below.any(axis=0) & np.isinf(lower[3:203]) & (tip <= upper[3:203])
    found = np.flatnonzero((rises | falls) & ~is_bent & (slopes > 0))
    assert len(found) > 3
    t = np.arange(3, 203)
    expected = np.where(slopes < 0.7, [t, t + 400, t + 200, b, a, 1 / rho], [t, t + 200, t + 400, a, b, rho])[:, found]
    assert_allclose(kinks(saddle, every, every, *degrees, lower, upper), expected)


def test_definitions(rng):
    """Some inequalities have one entry changed, added or moved, and some of the longer rows are no equalities."""
    Y, rho, c, own = np.zeros((60, 90)), rng.normal(size=60), rng.normal(size=60), np.zeros(60, int)
    for k, row in enumerate(Y):
        own[k], *others = rng.choice(90, 4, replace=False)
        row[others] = rng.normal(size=3)
    A, G, fault = Y + c[:, None] * np.eye(90)[own], rho[:, None] * Y, rng.integers(8, size=60)
    G[fault == 0, np.abs(Y[fault == 0]).argmax(axis=1)] *= 1 + 1e-9
    G[fault == 1, own[fault == 1]] = 1
    G[fault == 2] = np.roll(G[fault == 2], 1, axis=1)
    saddle, every, degrees = linear(np.vstack([A, G]))
    upper, found = np.r_[np.ones(90), fault == 3, np.ones(60)], np.flatnonzero(fault > 3)
    expected = [found + 150, found + 90, own[found], c[found], rho[found]]
    assert_allclose(definitions(saddle, every, every, degrees[0], np.zeros(210), upper, 210, 32), expected)
    assert not len(definitions(saddle, every, every, degrees[0], np.zeros(210), upper, 210, 1)[0])


def test_doubletons_can_be_substituted_at_once(rng):
    C = np.zeros((20, 25))
    for row in C:
        row[rng.choice(25, 2, replace=False)] = rng.normal(size=2)
    (saddle, every, degrees), upper = linear(C), 1.0 * (np.arange(45) >= 42)
    rows, columns, targets, pivots, ratios = doubletons.doubletons(
        saddle, every, every, *degrees[:2], np.zeros(45), upper, 5.0, 16
    )
    assert len(set(columns) - set(targets)) == len(rows) > 3
    assert rows.max() < 42
    assert_array_equal([pivots, ratios], [C[rows - 25, columns], -C[rows - 25, targets] / pivots])
    assert np.abs(np.log(np.abs(ratios))).max() <= np.log(5)


def test_fold(seed, rng):
    saddle, K = random_saddle(seed, density=0.4)
    columns, targets, ratios = nodes(1, 9, 4), nodes(3, 3, 0), rng.normal(size=3)
    alive = ~np.isin(np.arange(len(K)), [*columns, 6, 16])
    T = np.diag(1.0 * alive)
    T[columns, targets] = ratios
    folded = Csc(len(K), *doubletons.fold(saddle.K, alive, columns, targets, ratios))
    assert_allclose(folded.to_scipy().toarray(), T.T @ K @ T, atol=1e-13)
    assert (np.diff(folded.column_indices() * len(K) + folded.indices) > 0).all()
    q = rng.normal(size=len(K))
    expected = q @ T
    doubletons.fold_costs(columns, targets, ratios, q, np.zeros(len(q)))
    assert_allclose(q[alive], expected[alive])
