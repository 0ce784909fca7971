import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import sparseqp
from sparseqp import FormatError, InvalidProblem, Problem, QuadraticConstraint, certify, solve
from sparseqp import _inputs as inputs
from sparseqp._kkt.root import BlockRoots
from sparseqp._kkt.small_roots import small_roots


def placed(block, columns, n):
    i, j = np.nonzero(block)
    return sp.coo_array((block[i, j], (columns[i], columns[j])), shape=(n, n))


def planted(seed, count=60, n=120):
    """Overlapping constraints of every size and rank, some linear or empty, about half of them active at x."""
    rng = np.random.default_rng(seed)
    x, pull, constraints = rng.normal(size=n), np.zeros(n), []
    for k in range(count):
        size = 70 if k == 7 else rng.integers(0, 7)
        R = rng.normal(size=(rng.integers(0, size + 2), size))
        P = placed(R.T @ R if k % 5 else np.diag(rng.random(size)), rng.choice(n, size, replace=False), n)
        q, z = rng.normal(size=n) * (rng.random(n) < 0.02), rng.random() * (size > 0 and k % 2)
        slope = sp.coo_array(q[None]) if k % 3 else q
        constraints.append(QuadraticConstraint(P, slope, x @ (P @ x) / 2 + q @ x + (z == 0), name=f"c{k}"))
        pull += z * (P @ x + q)
    return Problem(np.eye(n), -x - pull, quadratic_constraints=constraints), x


def assert_same_constraints(new, old):
    for a, b in zip(new.quadratic_constraints, old.quadratic_constraints, strict=True):
        assert (a.name, a.upper) == (b.name, b.upper)
        np.testing.assert_array_equal(a.P.toarray(), b.P.toarray())
        np.testing.assert_array_equal(a.q, b.q)


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_optimum_is_found(seed):
    problem, x = planted(seed)
    result = solve(problem)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, x, atol=1e-5)
    gradients = [each.P @ result.x + each.q for each in problem.quadratic_constraints]
    np.testing.assert_allclose(result.x + problem.q + result.z_quadratic @ gradients, 0, atol=1e-6)
    assert not certify(problem, {"x": result.x, "z_quadratic": np.roll(result.z_quadratic, 1)})


@pytest.mark.parametrize("cones", [None, sparseqp.Cones.norm(np.eye(120)[:3], d=9)])
@pytest.mark.parametrize("suffix", ["mps", "npz"])
def test_files_and_pickles_keep_every_constraint(tmp_path, suffix, cones):
    problem = planted(0)[0].replace(cones=cones)
    sparseqp.write(problem, tmp_path / f"a.{suffix}")
    again = sparseqp.read(tmp_path / f"a.{suffix}")
    assert solve(again).objective == pytest.approx(solve(problem).objective)
    if len(again.q) == len(problem.q):  # MPS gives a cone variables of its own
        assert_same_constraints(again, problem)
    assert_same_constraints(pickle.loads(pickle.dumps(again)), again)
    backwards = again.replace(quadratic_constraints=again.quadratic_constraints[::-1])
    assert solve(backwards).objective == pytest.approx(solve(problem).objective)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [("P_row", 120, "corrupt index"), ("P_owner", -1, "corrupt index"), ("P_column", 119, "not symmetric"),
     ("P_data", np.nan, "holds nan"), ("upper", np.inf, r"quadratic_constraints\[0\] holds inf")],
)  # fmt: skip
def test_a_damaged_stack_is_refused(tmp_path, key, value, words):
    sparseqp.write(planted(0)[0], path := tmp_path / "a.npz")
    with np.load(path) as stored:
        arrays = dict(stored)
    arrays[f"quadratic_{key}"][0] = value
    np.savez(path, **arrays)
    with pytest.raises(FormatError, match=words):
        sparseqp.read(path)


@pytest.mark.parametrize(("limit", "status"), [(None, "optimal"), (-2000.0, "primal_infeasible")])
def test_memory_follows_the_nonzeros(tmp_path, limit, status):
    n = 2000
    tracemalloc.start()
    try:
        discs = [QuadraticConstraint(placed(2 * np.eye(2), np.array([j, j + 1]), n), None, 1) for j in range(0, n, 2)]
        rows = {} if limit is None else {"G": np.ones(n), "h": limit}
        problem = Problem(None, -np.ones(n), quadratic_constraints=discs, **rows)
        for name in ("a.mps", "a.npz"):
            sparseqp.write(problem, tmp_path / name)
            problem = sparseqp.read(tmp_path / name)
        result, peak = solve(problem), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.status == status and certify(problem, result)
    assert peak < 8 * n * len(discs)  # one vector as long as x for each


def test_coordinates_mean_what_other_formats_do():
    P = sp.coo_array(([1, 1, 3, 0.5, 0.5 + 1e-12], ([4, 4, 1, 1, 4], [4, 4, 1, 4, 1])), shape=(6, 6))
    q = sp.coo_array(([1, 2, 5], ([0, 0, 4], [0, 0, 0])), shape=(6, 1))
    sparse, dense = QuadraticConstraint(P, q, 1), QuadraticConstraint(P.toarray(), q.toarray(), 1)
    np.testing.assert_allclose(sparse.P.toarray(), dense.P.toarray(), rtol=1e-15)
    assert list(sparse.q) == list(dense.q) == [3, 0, 0, 0, 5, 0]


@pytest.mark.parametrize(
    ("block", "q", "words"),
    [([[1, 1], [0, 1]], None, r"triangular \(P\[8, 5\]"), ([[1, 0], [0, np.nan]], None, r"P\[8, 8\] is nan"),
     ([[1, 0], [0, 1]], np.ones(8), "there are 8 variables")],
)  # fmt: skip
def test_refusals_count_variables(block, q, words):
    with pytest.raises(InvalidProblem, match=words):
        QuadraticConstraint(placed(np.array(block), np.array([5, 8]), 9), q, 1)


@pytest.mark.parametrize(
    ("block", "words"),
    [([[1, 0], [0, -1]], r"\[8, 8\] is -1"), ([[1, 2], [2, 1]], " has an"), ([[1, 1], [1, 0]], " has an")],
)
def test_the_one_that_is_not_convex_is_named(block, words):
    problem = planted(0)[0]
    bad = QuadraticConstraint(placed(np.array(block), np.array([5, 8]), 120), None, 1)
    with pytest.raises(sparseqp.NonConvexError, match=rf"quadratic_constraints\[60\].P{words}"):
        solve(problem.replace(quadratic_constraints=[*problem.quadratic_constraints, bad]))


def test_the_roots_of_blocks_multiply_back_at_their_ranks():
    rng, shapes = np.random.default_rng(0), [(5, 3), (0, 0), (2, 6), (1, 1), (0, 2), (40, 30), (9, 30)]
    blocks = [(R := rng.normal(size=shape) * 10 ** rng.uniform(-3, 3, shape[1])).T @ R for shape in shapes]
    Q, starts = scipy.linalg.block_diag(*blocks), np.cumsum([0, *map(len, blocks)], dtype=np.int32)
    roots = BlockRoots(inputs.matrix("Q", Q), starts)
    R, owners = roots.completed({})
    dense, sizes = R.to_scipy().toarray(), np.sqrt(Q.diagonal())
    assert (np.abs(dense.T @ dense - Q) <= 1e-13 * np.outer(sizes, sizes)).all()
    assert list(np.bincount(owners)) == list(map(min, shapes)) and not len(roots.unproved)


@pytest.mark.parametrize("starts", [[0, 1, 2], [0, 3], [0, 3, 2]])
def test_the_kernel_checks_its_blocks(starts):
    with pytest.raises(ValueError, match="block"):
        small_roots(inputs.matrix("Q", np.ones((2, 2))), np.array(starts, np.int32), 1e-6)
