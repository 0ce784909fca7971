"""What every cone must do, tried on the projection of a point onto it."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp import Settings
from sparseqp._active.guess import guess_from_answer, guess_from_iterate
from sparseqp._active.polish import ActiveSetMethod
from sparseqp._base.saddle import stack
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.nonsymmetric.cone import Nonsymmetric
from sparseqp._cones.nonsymmetric.exponential import Exponential
from sparseqp._cones.nonsymmetric.power import Power
from sparseqp._cones.second_order import SecondOrder
from sparseqp._ipm.iterate import Direction
from sparseqp._ipm.loop import steps
from sparseqp._ipm.mehrotra import PredictorCorrector
from sparseqp._ipm.model import Model
from sparseqp._ipm.newton import Newton
from sparseqp._ipm.start import cold_start
from sparseqp._kkt import NewtonSystem
from sparseqp._linsolve.protocol import Tally
from sparseqp._prepare.conic_scaling import ConicScaling
from sparseqp._prepare.scaling import Scaling
from sparseqp._prepare.standard import Standard
from sparseqp._prepare.units import Units
from tests.support.saddles import csc


def second_order(*sizes):
    return SecondOrder(ConeLayout(np.array(sizes, np.int32)))


def power(*exponents):
    return Nonsymmetric(Power(np.array(exponents)))


# The entries of the orthant, and the cones that follow it.
PRODUCTS = {
    "nonnegative": (12, ()),
    "second order": (0, (second_order(3, 2, 9, 1, 4),)),
    "both": (5, (second_order(3, 6),)),
    "three": (4, (second_order(5, 3), second_order(2, 7, 3))),
    "exponential": (0, (Nonsymmetric(Exponential(9)),)),
    "power": (0, (power(0.5, 0.1, 0.9, 0.3, 0.02, 0.75),)),
    "every kind": (4, (power(0.4, 0.8), Nonsymmetric(Exponential(4)), second_order(4, 3))),
}


class Projection:
    """Minimise ½ ‖x − point‖² with x in the cone."""

    def __init__(self, plain, cones, rng):
        n = plain + sum(cone.size for cone in cones)
        self.point, limits = rng.normal(size=n), (np.r_[np.full(n, -np.inf), np.zeros(n)], np.full(2 * n, np.inf))
        problem = Standard(stack(csc(sp.eye(n)), csc(sp.eye(n))), -self.point, *limits, cones)
        self.scaling = ConicScaling(problem, np.ones(n)) if cones else Scaling(problem.saddle)
        scaled = self.scaling.apply_in_place(problem)
        self.model = Model(scaled, Units(1.0, 1.0))
        self.cone, self.system = self.model.cone, NewtonSystem(scaled.saddle, scaled[2:4], Settings(), Tally())
        self.iterate, self.newton = cold_start(self.model, self.system), Newton(self.model, self.system)

    def direction(self, r_pair):
        self.newton.solve(self.iterate.r_node, self.iterate.r_side, r_pair, d := Direction(self.model))
        return d

    def converged(self, error):
        run = steps(self.iterate, PredictorCorrector(self.newton, self.iterate))
        return next(step for _, step in zip(range(40), run, strict=False) if step.point.error < error)

    def assert_solved_by(self, x, w, tolerance):
        """By Moreau's theorem, the projection and what it adds are orthogonal, in the cone and in its dual."""
        x, w = self.scaling.undo(x, w)
        assert_allclose(-w[len(x) :], x - self.point, atol=tolerance)
        assert max(*self.cone.distances(x), *self.cone.dual_distances(x - self.point)) <= tolerance
        assert abs(x @ (x - self.point)) <= tolerance
        return x


@pytest.fixture(params=PRODUCTS)
def case(request, rng):
    with np.errstate(all="ignore"):  # as in a solve
        yield Projection(*PRODUCTS[request.param], rng)


def test_the_start_is_inside_by_the_margins_asked_for(case, rng):
    cone, wanted = case.cone, rng.uniform(0.1, 1, case.cone.layout.count)
    inside = cone.with_margins(rng.normal(size=cone.size), wanted)
    assert_allclose(cone.margins(inside), wanted)
    assert not cone.distances(inside).any() and not cone.distances(case.iterate.s).any()
    assert not cone.dual_distances(case.iterate.lam).any()


def test_the_centre_is_inside_the_cone_and_its_dual(case, rng):
    near = case.cone.centre + 0.01 * rng.normal(size=case.cone.size)
    assert not case.cone.distances(near).any() and not case.cone.dual_distances(near).any()


def test_a_recentred_pair_is_on_the_central_path(case, rng):
    cone, (s, lam) = case.cone, case.cone.recentred(*rng.normal(size=(2, case.cone.size)), 0.3)
    assert not cone.distances(s).any() and not cone.dual_distances(lam).any()
    assert s @ lam == pytest.approx(0.09 * cone.degree) and cone.misalignment(s, lam) < 1e-12
    assert_allclose([cone.product_at(entry, s, lam, lam, 1.0) for entry in range(cone.size)], 0.18)


def test_the_dual_is_the_dual_and_scaling_a_piece_keeps_it_inside(case, rng):
    cone, given = case.cone, rng.normal(size=case.cone.size)
    lam = cone.into_dual(given)
    assert cone.dual_distances(given).any() and cone.dual_distances(lam).max() < 1e-15
    assert_array_equal(cone.into_dual(case.iterate.lam), case.iterate.lam)
    assert (np.add.reduceat(lam * case.iterate.s, cone.layout.heads) >= 0).all()
    assert not cone.distances(case.iterate.s * cone.layout.spread(rng.lognormal(0, 5, cone.layout.count))).any()


@pytest.mark.parametrize("target", [None, 0.7])
def test_a_direction_aims_at_its_target_and_its_limits_are_on_the_boundary(case, target):
    point, block, r_pair = case.iterate, case.newton.block, np.empty(case.cone.size)
    case.newton.factor(point)
    block.predictor(r_pair)
    d = case.direction(r_pair)
    if target:
        block.corrector(d.pair, 0.0, target, r_pair)
        d = case.direction(r_pair)
    reached = point.products + point.s @ d.lam + point.lam @ d.s
    assert reached == pytest.approx((target or 0) * case.cone.degree, abs=1e-9 * point.products)
    assert_allclose(block.step_limits(d.pair, d.pair, np.ones(1))[0], (d.primal_limit, d.dual_limit))
    for distances, values, change, (length, entry) in (
        (case.cone.distances, point.s, d.s, d.primal_limit),
        (case.cone.dual_distances, point.lam, d.lam, d.dual_limit),
    ):
        assert not distances(values + 0.999 * min(length, 1e6) * change).any()
        assert length == np.inf or distances(values + 1.001 * length * change)[entry] > 0


def test_the_least_product_is_at_most_the_mean_and_vanishes_at_the_boundary(case):
    point, block, r_pair = case.iterate, case.newton.block, np.empty(case.cone.size)
    case.newton.factor(point)
    block.predictor(r_pair)
    d = case.direction(r_pair)
    if (least := block.least_product(d.pair, (0.0, 0.0))) < np.inf:
        assert 0 < least <= max(case.cone.product_at(k, point.s, point.lam, d.lam, 0) for k in range(len(d.s)))
        assert block.least_product(d.pair, (1e6, 1e6)) == 0


def test_recentring_within_a_wide_band_keeps_the_direction(case):
    block, r_pair = case.newton.block, np.empty(case.cone.size)
    case.newton.factor(case.iterate)
    block.predictor(r_pair)
    d = case.direction(r_pair)
    block.recentre(d.pair, (0.0, 0.0), (0.0, 1e9), r_pair)
    assert_allclose(case.direction(r_pair).u, d.u, atol=1e-9)


def test_the_iteration_converges(case):
    case.assert_solved_by(*case.converged(1e-10).point.answer(), 1e-8)


@pytest.mark.parametrize("from_answer", [False, True])
def test_the_active_face_gives_the_last_digits_which_pass_the_entrywise_test(case, from_answer):
    step = case.converged(1e-7)
    x, w = step.point.answer()
    guess = guess_from_answer(case.model, x, w, is_exact=False) if from_answer else guess_from_iterate(step)
    method = ActiveSetMethod(case.model, case.system, guess, x, w)
    polished = min((method.next() for _ in range(3)), key=lambda each: each.error)
    x = case.assert_solved_by(polished.x, polished.w, 1e-13)

    def worst(s, lam):
        values, _, _, upper, multipliers = case.cone.conditions(s, abs(s), np.zeros(len(s)), lam, 1e-15)
        assert len(values) % case.cone.layout.count == 0
        return np.maximum(values - upper, np.minimum(upper - values, multipliers)).max()

    assert worst(x, x - case.point) < 1e-12
    inside = case.cone.with_margins(x, np.ones(case.cone.layout.count))
    assert min(worst(case.point, 0 * x), worst(inside, x - case.point)) > 1e-3
