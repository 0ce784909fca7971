import numpy as np
import pytest

import sparseqp
from sparseqp import generators
from sparseqp._compare.solvers import SOLVERS
from sparseqp.generators import CONE_FAMILIES, FAMILIES

each_family = pytest.mark.parametrize("family", CONE_FAMILIES.values())


def test_what_is_listed_for_qp_solvers_has_no_cones():
    assert all(family(50).cones is None for family in FAMILIES.values())


@each_family
def test_the_seed_decides_the_problem(family):
    first, again, other = (np.r_[p.q, p.cones.F.data] for p in (family(200, seed) for seed in (1, 1, 2)))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@each_family
@pytest.mark.parametrize("size", [3000, 20_000])
def test_size_is_the_number_of_variables_and_the_data_stay_sparse(family, size):
    problem = family(size)
    assert len(problem.q) == pytest.approx(size, rel=0.15)
    assert problem.P.nnz + problem.A.nnz + problem.cones.F.nnz <= 20 * size


@each_family
@pytest.mark.parametrize(("size", "seed"), [(10, 0), (11, 1), (300, 2), (3000, 3)])
def test_the_optimum_is_clarabels(family, size, seed):
    pytest.importorskip("clarabel")
    p = family(size, seed)
    claim, result = SOLVERS["clarabel"].adapter(p)(), sparseqp.solve(p)
    assert claim.status == result.status == "optimal"
    assert result.objective == pytest.approx(claim.x @ (p.P @ claim.x / 2 + p.q) + p.offset, rel=1e-5, abs=1e-7)


def test_the_risk_limit_is_met_by_a_spread_of_assets():
    problem = generators.risk_limit(400)
    x, assets = sparseqp.solve(problem).x, 380
    limit, *risks = problem.cones.F @ x + problem.cones.g
    assert (len(problem.cones), x[:assets].sum(), np.linalg.norm(risks)) == pytest.approx((1, 1, limit), rel=1e-5)
    assert 0.1 < np.mean(x[:assets] > 1e-5) < 0.95


def test_denoise_weighs_the_total_variation_of_its_picture():
    problem, side = generators.denoise(20**2 + 19**2), 20
    result, noisy = sparseqp.solve(problem), -problem.q[: side**2].reshape(side, side)
    u = result.x[: side**2].reshape(side, side)
    lengths = np.hypot(np.diff(u, axis=0)[:, :-1], np.diff(u, axis=1)[:-1])
    assert result.objective == pytest.approx(np.square(u - noisy).sum() / 2 + 0.1 * lengths.sum(), rel=1e-5)
    assert 0.1 < np.mean(lengths < 1e-4) < 0.9


def test_logistic_ends_where_the_gradient_of_its_loss_vanishes():
    problem, features, samples = generators.logistic(420), 20, 200
    signed = -problem.cones.F[3 * samples :: 3, :features].toarray()
    w = sparseqp.solve(problem).x[:features]
    assert w == pytest.approx(signed.T @ (1 / (1 + np.exp(signed @ w))), abs=1e-6)


def test_impact_pays_the_power_of_each_trade():
    problem = generators.impact(400)
    x, assets = sparseqp.solve(problem).x, len(problem.cones)
    assert x[-assets:] == pytest.approx(np.abs(x[:assets] - 1) ** 1.5, abs=1e-6) and x[-assets:].mean() > 0.01


@each_family
@pytest.mark.parametrize(("size", "seed", "culprit"), [(3, 0, "size"), ("100", 0, "size"), (100, -1, "seed")])
def test_bad_arguments_are_named(family, size, seed, culprit):
    with pytest.raises(sparseqp.InvalidProblem, match=culprit):
        family(size, seed)
