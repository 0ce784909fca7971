import numpy as np
import pytest

import sparseqp
from sparseqp import generators
from sparseqp.generators import FAMILIES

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
    assert sorted(FAMILIES) == sorted(set(generators.__all__) - {"FAMILIES"})


@each_family
def test_the_seed_decides_the_problem(name):
    first, again, other = (numbers(FAMILIES[name](200, seed)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@each_family
@pytest.mark.parametrize("size", [3000, 20_000])
def test_size_is_the_number_of_variables_and_the_data_stay_sparse(name, size):
    problem = FAMILIES[name](size)
    assert len(problem.q) == pytest.approx(size, rel=0.15)
    assert problem.P.nnz + problem.A.nnz + problem.G.nnz <= 20 * size


@each_family
@pytest.mark.parametrize(("size", "seed"), [(10, 0), (11, 1), (300, 2)])
def test_there_is_an_optimum(name, size, seed):
    assert np.isfinite(piqp_optimum(FAMILIES[name](size, seed)))


@pytest.mark.parametrize(("size", "published"), [(100, 1.15907181e4), (1000, 1.08751157e6)])
def test_cvxqp_is_the_published_problem(size, published):
    assert piqp_optimum(generators.cvxqp(size)) == pytest.approx(published, rel=1e-7)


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
