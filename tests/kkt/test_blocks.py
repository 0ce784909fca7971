"""Dense blocks of eliminated columns: which are found, and the complement that is assembled from them."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._base.blas import load_blas
from sparseqp._base.sparse import is_canonical
from sparseqp._base.threads import SERIAL_BLAS, Threads
from sparseqp._kkt.forms import Forms
from sparseqp._kkt.schur.blocks import find_blocks
from sparseqp._kkt.schur.complement import Schur
from sparseqp._kkt.schur.pattern import SchurPattern
from sparseqp._types import DECOUPLED
from tests.support.saddles import nodes, saddle_of, scattered, signed_diagonal


def rows_of(kind, rng):
    if kind == "full":
        return rng.normal(size=(90, 100))
    if kind == "several_tiles":
        return rng.normal(size=(20, 333))
    if kind == "several_slabs":
        return rng.normal(size=(900, 300))
    if kind == "holed":
        return scattered(rng, 200, 120, 0.6)
    if kind == "triangular":
        return np.tril(rng.normal(size=(150, 150)))
    if kind == "with_slacks":
        return np.hstack([rng.normal(size=(90, 100)), np.eye(90)])
    two = scipy.linalg.block_diag(rng.normal(size=(60, 80)), rng.normal(size=(70, 90)), np.zeros((0, 100)))
    if kind == "overlapping":
        two[60:, :10] = 1
    return np.vstack([scattered(rng, 30, 270, 0.02), two, scattered(rng, 30, 270, 0.02)])[:, rng.permutation(270)]


def blocks_of(G):
    m, n = G.shape
    saddle = saddle_of(np.eye(n), np.zeros((0, n)), G)[0]
    member_start, members, row_start, rows = find_blocks(saddle.K, nodes(range(n, n + m)), np.arange(n + m) < n)
    return list(zip(np.split(members, member_start[1:]), np.split(rows, row_start[1:]), strict=True))[:-1]


def test_each_block_has_the_rows_of_its_members(rng):
    G = rows_of("apart", rng)
    blocks = blocks_of(G)
    assert [members.tolist() for members, _ in blocks] == [list(range(30, 90)), list(range(90, 160))]
    for members, rows in blocks:
        assert_array_equal(np.sort(rows), np.flatnonzero(G[members].any(axis=0)))


def test_scattered_or_little_data_has_no_block(rng):
    assert not blocks_of(scattered(rng, 400, 600, 0.08))
    assert not blocks_of(rng.normal(size=(20, 20)))


def test_blocks_hardly_widen_a_band():
    band = np.tri(600, 700, 99) - np.tri(600, 700, -1)
    assert max(len(rows) for _, rows in blocks_of(band)) < 140


KINDS = ["full", "several_tiles", "several_slabs", "holed", "triangular", "with_slacks", "apart", "overlapping"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["normal_primal", "normal_dual"])
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_the_complement_and_its_solve(kind, name, is_shuffled):
    rng = np.random.default_rng(0)
    G = rows_of(kind, rng) if name == "normal_primal" else rows_of(kind, rng).T
    n = G.shape[1]
    F = scattered(rng, 20, n, 0.03) * (name == "normal_primal")
    saddle, K = saddle_of(F.T @ F + np.eye(n), np.zeros((0, n)), G)
    forms = Forms(saddle, np.zeros(len(K), bool))
    forms.is_dense[:] = False
    form = getattr(forms, name)()
    kept = rng.permutation(form.kept) if is_shuffled else form.kept
    pattern = SchurPattern(saddle.K, kept, form.eliminated, form.folded)
    schur, rest = Schur(saddle, pattern, form.sign), np.r_[form.eliminated, form.folded]
    assert schur.uses_blas
    assert form.block_products > form.products
    assert is_canonical(len(kept), pattern.lower.indptr, pattern.lower.indices)
    load_blas()

    # Some leading columns share a weight, as equalities do. At the last turn the same array is changed in place.
    for scale, even in ((1.0, 0), (1.0, 2000), (1.0, 70), (1.0, 70), (0.5, 70)):
        if scale != 1:
            saddle.K.data[:] *= scale
            schur.load(saddle.K)
        d, found = signed_diagonal(rng, saddle), []
        d[form.eliminated[::7]] *= DECOUPLED
        d[form.eliminated[:even]] = d[form.eliminated[1]]
        for threads in (1, 3):
            with Threads(threads), SERIAL_BLAS:
                schur.assemble(scale * np.diag(K), d, 1e-11, 1e-13, 0.5)
            found.append(pattern.lower.data.tobytes())
        assert found[0] == found[1]
        M, lower = scale * K + np.diag(d), pattern.lower.to_scipy().toarray()
        B = M[np.ix_(rest, kept)]
        S = form.sign * (M[np.ix_(kept, kept)] - B.T @ np.linalg.solve(M[np.ix_(rest, rest)], B))
        assert_allclose(lower, np.tril(S) + 0.5 * np.diag(np.diag(S)), atol=1e-9)

        rhs, solution, reduced = rng.normal(size=len(K)), np.empty(len(K)), np.empty(len(S))
        schur.condense(rhs, solution, reduced)
        schur.expand(np.linalg.solve(S, reduced), solution)
        assert_allclose(M @ solution, rhs, atol=1e-8)
