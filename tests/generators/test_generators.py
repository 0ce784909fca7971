import numpy as np
import pytest
import scipy.linalg

import sparseqp
from sparseqp import generators
from sparseqp.generators import CONE_FAMILIES, FAMILIES

each_family = pytest.mark.parametrize("name", FAMILIES)


def numbers(problem):
    return np.concatenate([problem.P.data, problem.A.data, problem.G.data, problem.q, problem.b, problem.h])


def piqp_optimum(problem):
    solver = pytest.importorskip("piqp").SparseSolver()
    p = problem
    solver.setup(p.P.copy(), p.q, p.A.copy(), p.b, p.G.copy(), p.h_lower, p.h, p.lb, p.ub)
    assert solver.solve().name == "PIQP_SOLVED"
    return solver.result.info.primal_obj + problem.offset


def test_every_family_is_public():
    assert sorted([*FAMILIES, *CONE_FAMILIES]) == sorted(set(generators.__all__) - {"FAMILIES", "CONE_FAMILIES"})


@each_family
def test_the_seed_decides_the_problem(name):
    first, again, other = (numbers(FAMILIES[name](200, seed)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "shortfall"])
@pytest.mark.parametrize("size", [3000, 20_000])
def test_size_is_the_number_of_variables_and_the_data_stay_sparse(name, size):
    problem = FAMILIES[name](size)
    assert len(problem.q) == pytest.approx(size, rel=0.15)
    assert problem.P.nnz + problem.A.nnz + problem.G.nnz <= 20 * size


@pytest.mark.parametrize(("size", "assets"), [(3000, 54), (20_000, 100)])
def test_shortfall_has_a_dense_row_for_each_scenario(size, assets):
    problem, scenarios = generators.shortfall(size), size - assets - 1
    assert (problem.G.shape, problem.G.nnz) == ((scenarios, size), scenarios * (assets + 2))


@each_family
@pytest.mark.parametrize(("size", "seed"), [(10, 0), (11, 1), (300, 2)])
def test_there_is_an_optimum(name, size, seed):
    assert np.isfinite(piqp_optimum(FAMILIES[name](size, seed)))


@pytest.mark.parametrize(("size", "published"), [(100, 1.15907181e4), (1000, 1.08751157e6)])
def test_cvxqp_is_the_published_problem(size, published):
    assert piqp_optimum(generators.cvxqp(size)) == pytest.approx(published, rel=1e-7)


def test_fem2d_has_the_laplacian_and_a_coupled_mass_matrix():
    problem = generators.fem2d(2 * 20**2)
    mass, (stiffness, source) = problem.P[:400, :400].toarray(), np.hsplit(problem.A.toarray(), 2)
    assert np.count_nonzero(mass) > 6 * 400
    np.testing.assert_allclose(source, -mass)
    # The lowest eigenvalues of −Δ on the unit square are π²(j² + k²).
    assert scipy.linalg.eigvalsh(stiffness, mass)[:3] == pytest.approx(np.pi**2 * np.array([2, 5, 5]), rel=0.025)


def test_fem2d_meets_the_limits_of_both_state_and_source():
    problem = generators.fem2d(800)
    reach = np.abs(sparseqp.solve(problem).x / problem.ub).reshape(2, -1).max(axis=1)
    assert reach == pytest.approx([1, 1], abs=1e-4)


def test_multiperiod_chains_its_holdings_by_trades():
    periods, assets = 10, 28
    plan = sparseqp.solve(generators.multiperiod(900)).x.reshape(periods, -1)
    held, bought, sold = np.hsplit(plan[:, : 3 * assets], 3)
    np.testing.assert_allclose(held.sum(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(held, 1 / assets + (bought - sold).cumsum(axis=0), atol=1e-6)
    assert 0.05 < np.mean((bought + sold)[1:] > 1e-5) < 0.95


def test_shortfall_is_the_mean_of_the_worst_losses():
    assets, scenarios = 20, 400
    problem = generators.shortfall(assets + 1 + scenarios)
    losses = problem.G[:, :assets] @ sparseqp.solve(problem).x[:assets]
    assert np.sort(losses)[-scenarios // 20 :].mean() == pytest.approx(piqp_optimum(problem), rel=1e-5)


def test_degenerate_has_dependent_rows():
    A = generators.degenerate(200).A.toarray()
    assert np.linalg.matrix_rank(A) < len(A)


@each_family
@pytest.mark.parametrize(
    ("size", "seed", "culprit"), [(3, 0, "size"), (100.0, 0, "size"), ("100", 0, "size"), (100, -1, "seed")]
)
def test_bad_arguments_are_named(name, size, seed, culprit):
    with pytest.raises(sparseqp.InvalidProblem, match=culprit):
        FAMILIES[name](size, seed)
