import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._prepare.presolve import graph as presolve
from sparseqp._types import Csc
from tests.support.saddles import nodes, random_saddle, saddle_of, scattered


def test_degrees_follow_removals(seed, rng):
    saddle, K = random_saddle(seed)
    alive, is_variable = np.ones(len(K), bool), np.arange(len(K)) < saddle.variables
    in_C, in_P = presolve.degrees(saddle)
    presolve.remove(saddle, nodes(rng.permutation(len(K))[:9]), alive, removable := alive.copy(), in_C, in_P)
    assert_array_equal(removable, alive)
    links, is_P = (np.diag(np.diag(K)) != K) & alive[:, None], np.outer(is_variable, is_variable)
    assert alive.sum() == len(K) - 9
    assert_array_equal([in_C, in_P], [(links & ~is_P).sum(axis=0), (links & is_P).sum(axis=0)])

    single = nodes(np.flatnonzero((in_C == 1) & ~is_variable))
    neighbours, entries = presolve.sole_neighbours(saddle.K, single, alive)
    assert_array_equal(neighbours, links[:, single].argmax(axis=0))
    assert_array_equal(entries, K[neighbours, single])


def test_substitute_and_gather(seed, rng):
    saddle, K = random_saddle(seed)
    n, some, weights = saddle.variables, nodes(1, 4, 16), rng.normal(size=3)
    q, (lower, upper, noise) = np.zeros(n), np.zeros((3, len(K)))
    presolve.substitute(saddle.K, some, weights, q, lower, upper, noise[:n], noise)
    assert_allclose(np.r_[q, -lower[n:]], K[:, some] @ weights)
    assert_array_equal(lower, upper)
    assert_allclose(noise, 8 * np.finfo(float).eps * np.abs(K[:, some]) @ np.abs(weights))
    x, w = rng.normal(size=n), rng.normal(size=len(K))
    assert_allclose(
        presolve.gather(Csc(len(K), *presolve.columns_of(saddle.K, some)), x, w), np.r_[x, w[n:]] @ K[:, some]
    )


def test_what_cancels_to_rounding_is_left_as_zero():
    lower, upper, noise = np.array([0.3, 0.3, -np.inf]), np.array([0.3, 1.0, 0.3]), np.zeros(3)
    terms = np.full(3, 0.1 + 0.2)
    presolve.shift_limits(nodes(0, 1, 2), terms, terms, lower, upper, noise)
    assert lower.tolist() == [0, 0, -np.inf]
    assert upper.tolist() == [0, 1.0 - terms[0], 0]


def test_implied_rows(seed, rng):
    saddle, K = random_saddle(seed, inequalities=30)
    n, alive = saddle.variables, rng.random(len(K)) < 0.8
    lower, upper = -rng.uniform(0, 3, len(K)), rng.uniform(0, 3, len(K))
    ends = np.stack([K[n:, :n] * alive[:n] * limit[:n] for limit in (lower, upper)])
    is_implied = (ends.min(axis=0).sum(axis=1) >= lower[n:]) & (ends.max(axis=0).sum(axis=1) <= upper[n:])
    found = presolve.implied_rows(saddle, alive, alive, lower, upper, np.zeros(len(K)))
    assert_array_equal(found, n + np.flatnonzero(is_implied & alive[n:]))


def test_parallel_rows(rng):
    G = scattered(rng, 8, 10, 0.8)
    almost = G[3] * np.r_[1 + 1e-10, 1 - 1e-10, 1 + 2e-10, np.ones(7)]
    saddle, K = saddle_of(np.eye(10), G[:2], np.vstack([G[2:], -3 * G[0], almost, 0.5 * G[5]]))
    rows, twins, ratios = presolve.parallel_rows(saddle, np.ones(len(K), bool), presolve.degrees(saddle)[0])
    assert_array_equal([rows, twins], [[18, 20], [10, 15]])
    assert_allclose(ratios, [-3, 0.5])


def test_intersect_and_claim():
    # On node 0 in [0, 10]: −2 x ≤ −2 gives x ≥ 1, x ≤ 8 is then replaced by 4 x ≤ 20, and x ≥ 7 crosses.
    lower, upper = np.array([0, -np.inf, -np.inf, -np.inf, 7]), np.array([10, -2, 8, 20, np.inf])
    merges = (nodes(1, 2, 3, 4), nodes(0, 0, 0, 0), np.array([-2.0, 1, 4, 1]))
    taken, *gives = presolve.intersect(*merges, lower, upper, np.zeros(5))
    assert (lower[0], upper[0], taken.tolist()) == (1, 5, [True, True, True, False])
    for multiplier, expected in ((8.0, [0, 0, 0, 2, 0]), (-8.0, [0, 4, 0, 0, 0])):
        w = np.array([multiplier, 0, 0, 0, 0])
        presolve.unmerge_multipliers(*merges, *gives, w)
        assert_array_equal(w, expected)


def test_known_and_slack_columns(rng):
    n, m = 60, 25
    P, C = np.diag(rng.random(n) < 0.2) * 1.0, scattered(rng, m, n, 0.05)
    saddle, _ = saddle_of(P, C[:0], C)
    alive, removable, (in_C, in_P) = np.ones(n + m, bool), rng.random(n + m) < 0.9, presolve.degrees(saddle)
    lower, q = rng.choice([-np.inf, 0.0], n + m), rng.choice([0.0, 1.0], n)
    upper = rng.choice([np.inf, 0.0], n + m)
    is_known = removable[:n] & ((lower == upper)[:n] | ~C.any(axis=0))
    assert_array_equal(presolve.known_columns(removable, in_C, in_P, lower, upper, n), np.flatnonzero(is_known))

    rows, is_free = n + (C != 0).argmax(axis=0), np.isinf(lower[:n]) & np.isinf(upper[:n])
    suits = removable[:n] & (in_C[:n] == 1) & (P.diagonal() == 0) & ((q == 0) | (is_free & (lower == upper)[rows]))
    columns = sorted({rows[j]: j for j in np.flatnonzero(suits & (rows < n + 20))}.values())
    found = presolve.slack_columns(
        saddle, removable, alive, in_C, in_P, np.pad(P.diagonal(), (0, m)), q, lower, upper, n + 20
    )
    assert_array_equal(found, [columns, rows[columns], C[rows[columns] - n, columns]])


def test_multipliers_are_handed_on(rng):
    rows, targets, ratios = nodes(range(5, 12)), nodes(rng.integers(0, 5, 7)), rng.normal(size=7)
    taken, w = rng.random(7) < 0.7, rng.normal(size=12)
    np.add.at(expected := w.copy(), targets, taken * ratios * w[rows])
    presolve.merge_multipliers(rows, targets, ratios, taken, w)
    assert_allclose(w, expected)


def test_fixed_values(rng):
    q, p = rng.integers(-2, 3, 60).astype(float), rng.integers(0, 2, 60).astype(float)
    lower, upper, some = rng.choice([-np.inf, -1], 60), rng.choice([np.inf, 1], 60), nodes(rng.permutation(60)[:40])
    with np.errstate(all="ignore"):
        least = np.where(q == 0, 0, -q / p).clip(lower, upper)[some]
    assert_array_equal(presolve.minimisers(some, q, p, lower, upper), least)
    value = np.nan_to_num(least, posinf=0, neginf=0)
    expected = [value, np.where(value == lower[some], -np.inf, 0), np.where(value == upper[some], np.inf, 0)]
    assert_array_equal(presolve.fixed_at(some, least, lower, upper), expected)
