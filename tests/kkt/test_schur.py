import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseqp._base.saddle import stack
from sparseqp._base.sparse import is_canonical
from sparseqp._base.threads import Threads
from sparseqp._kkt.forms import Forms, augmented
from sparseqp._kkt.schur.cliques import count_neighbours
from sparseqp._kkt.schur.complement import Schur
from sparseqp._kkt.schur.pattern import SchurPattern
from tests.support.saddles import csc, nodes, random_saddle, saddle_of, signed_diagonal


def symmetric(pattern):
    lower = pattern.lower.to_scipy().toarray()
    return lower + np.tril(lower, -1).T


# The second shape has few rows and many columns, assembled in a dense square. The third has long runs of rows.
@pytest.mark.parametrize("shape", [(14, 4, 7, False), (60, 2, 3, True), (20, 9, 9, True, 1.0)])
@pytest.mark.parametrize("name", ["augmented", "reduced", "normal_primal", "normal_dual"])
def test_the_complement_and_its_solve(seed, rng, name, shape):
    saddle, K = random_saddle(seed, *shape)
    form = augmented(saddle) if name == "augmented" else getattr(Forms(saddle, np.zeros(len(K), bool)), name)()
    kept = np.roll(form.kept, 3) if len(shape) > 4 else rng.permutation(form.kept)
    pattern = SchurPattern(saddle.K, kept, form.eliminated, form.folded)
    schur = Schur(saddle, pattern, form.sign)
    assert is_canonical(len(kept), pattern.lower.indptr, pattern.lower.indices)

    for scale in (1.0, 1.0, -0.5):  # a second assembly on the same values, then new values
        if scale != 1:
            schur.load(saddle.K.with_data(abs(scale) * saddle.K.data))
        d = signed_diagonal(rng, saddle)
        M, rest = abs(scale) * K + np.diag(d), np.r_[form.eliminated, form.folded]
        schur.assemble(abs(scale) * np.diag(K), d, 0.0, 0.0, 0.0)
        S, B = symmetric(pattern), M[np.ix_(rest, kept)]
        expected = M[np.ix_(kept, kept)] - B.T @ np.linalg.solve(M[np.ix_(rest, rest)], B)
        assert_allclose(S, form.sign * expected, atol=1e-10)

        rhs, solution, reduced = rng.normal(size=len(K)), np.empty(len(K)), np.empty(len(S))
        schur.condense(rhs, solution, reduced)
        schur.expand(np.linalg.solve(S, reduced), solution)
        assert_allclose(M @ solution, rhs, atol=1e-9)


@pytest.mark.parametrize("height", [3, 12, 300])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_columns_that_go_on_in_the_same_rows(rng, height, is_reversed):
    """Stages of one to eleven columns, each with the rows of its stage and one of its own."""
    stage = np.repeat(np.arange(3), [11, 1, 6])
    A = rng.normal(size=(3 * height + 410, 18)) * (np.arange(3 * height + 410)[:, None] // height == stage)
    A[-18:] = np.eye(18)
    rows, saddle = len(A), saddle_of(np.eye(18), A, np.ones((0, 18)))[0]
    order = np.arange(rows)[:: -1 if is_reversed else 1]
    eliminated = nodes(range(18)) if height < 300 else nodes(range(5))  # too few for a dense block
    kept = nodes(18 + order)
    pattern = SchurPattern(saddle.K, kept, eliminated, nodes())
    schur = Schur(saddle, pattern, -1.0)
    schur.assemble(np.r_[np.ones(18), np.zeros(rows)], np.r_[np.ones(18), -np.ones(rows)], 0.0, 0.0, 0.0)
    B = A[order][:, eliminated]
    assert not schur.uses_blas
    assert_allclose(symmetric(pattern), np.eye(rows) + B @ B.T / 2, atol=1e-12)


def test_floors_and_growth(seed):
    saddle, K = random_saddle(seed)
    pattern = SchurPattern(saddle.K, nodes(range(len(K))), nodes(), nodes())
    schur, n = Schur(saddle, pattern, 1.0), saddle.variables
    schur.assemble(np.diag(K).copy(), np.zeros(len(K)), 0.5, 0.25, 1.0)
    assert_allclose(np.diag(symmetric(pattern)), 2 * np.r_[np.maximum(np.diag(K)[:n], 0.5), np.full(len(K) - n, -0.25)])


@pytest.mark.parametrize("shape", [(14, 4, 7, True, 0.4), (9, 20, 20, True, 0.99)])
def test_count_neighbours(seed, shape):
    saddle, K = random_saddle(seed, *shape)
    n = saddle.variables
    B, is_eliminated = 1 * (K[n:, :n] != 0), np.arange(len(K)) < n
    counts = count_neighbours(saddle.K, nodes(range(n, len(K))), is_eliminated, 10**6)
    assert counts == ((B @ B.T).sum(), np.count_nonzero(B @ B.T))


def test_count_neighbours_through_equal_columns():
    saddle = saddle_of(np.eye(40), np.ones((0, 40)), np.ones((5, 40)))[0]
    assert count_neighbours(saddle.K, nodes(0, 1), np.arange(45) >= 40, 10**6) == (2 * 5 * 40, 2 * 40)


def test_many_slacks_of_few_rows_are_folded_alike_on_any_threads(rng):
    """Each row has hundreds, scattered among the variables, so the parts of the loop begin within a row's."""
    rows, slacks = 101, 40_000
    E = sp.csc_array((rng.normal(size=slacks), (rng.integers(rows, size=slacks), np.arange(slacks))))
    saddle = stack(csc(sp.eye(3 + slacks)), csc(sp.hstack([rng.normal(size=(rows, 3)), E])))
    form, d = Forms(saddle, np.zeros(saddle.size, bool)).normal_primal(), signed_diagonal(rng, saddle)
    pattern, K = SchurPattern(saddle.K, form.kept, form.eliminated, form.folded), saddle.K.to_scipy()
    schur, rhs, found = Schur(saddle, pattern, form.sign), rng.normal(size=saddle.size), []
    for threads in (1, 3):
        with Threads(threads):
            schur.assemble(K.diagonal(), d, 0.0, 0.0, 0.0)
            schur.condense(rhs, solution := np.empty(saddle.size), reduced := np.empty(3))
            schur.expand(np.linalg.solve(symmetric(pattern), reduced), solution)
        found.append(solution.tobytes())
    assert len(form.folded) == slacks and found[0] == found[1]
    assert_allclose(K @ solution + d * solution, rhs, atol=1e-9)
