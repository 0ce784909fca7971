import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Cones, Problem, QuadraticConstraint, explain, solve

INF = np.inf


def explained(problem, **options):
    return explain(problem, solve(problem), **options)


def members(explanation):
    return [(limit.kind, limit.index) for limit in explanation.conflict]


def ball(centre, radius, name=None):
    return Cones.norm(np.eye(len(centre)), -np.array(centre, float), d=radius, name=name)


def test_a_cone_is_named_and_stated():
    cones = [ball([0, 0], 50), ball([1, 0], 1, "range")]
    problem = Problem(None, [1, 1], [[1, 1]], [90], lb=[3, -INF], cones=cones, variable_names=["east", "north"])
    explanation = explained(problem)
    assert members(explanation) == [("bound", 0), ("cone", 1)]
    assert (explanation.conflict[1].side, explanation.conflict[1].value, explanation.irreducible) == ("upper", 1, True)
    assert str(explanation).splitlines()[2] == "  cone        range  norm(east - 1, north) <= 1"


@pytest.mark.parametrize(
    ("cones", "statement"),
    [(ball([0] * 6, -1), "norm(x[0], x[1], x[2], ... (6 entries)) <= -1"), (Cones(np.zeros((1, 6)), [-2]), "0 <= -2")],
)
def test_a_cone_that_can_never_hold(cones, statement):
    explanation = explained(Problem(None, np.ones(6), lb=-5, ub=5, cones=cones))
    assert str(explanation).splitlines()[1:] == [f"  cone        cone[0]  {statement}"]


def test_three_discs_that_meet_only_in_pairs():
    corners = [[np.cos(angle), np.sin(angle)] for angle in 2 * np.pi * np.arange(3) / 3]
    explanation = explained(Problem(None, [1, 0], lb=-9, cones=[ball([0, 0], 5), *(ball(c, 0.9) for c in corners)]))
    assert (members(explanation), explanation.irreducible) == ([("cone", 1), ("cone", 2), ("cone", 3)], True)


def test_a_cone_against_a_quadratic_constraint():
    rows = [QuadraticConstraint(2 * np.eye(2), None, upper) for upper in (100, 1)]
    explanation = explained(Problem(None, [1, 0], cones=[ball([3, 0], 1), ball([0, 0], 9)], quadratic_constraints=rows))
    assert (members(explanation), explanation.irreducible) == ([("cone", 0), ("quadratic", 1)], True)


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_conflict_is_found_among_many_cones(seed):
    """Each point lies in a unit disc. Only the row that parts two of them by 3 asks too much."""
    rng, count = np.random.default_rng(seed), 1000
    F = sp.kron(sp.eye_array(count), np.array([[0, 0], [1, 0], [0, 1]]))
    G = sp.kron(sp.eye_array(count - 1, count) - sp.eye_array(count - 1, count, k=1), np.array([[0.6, 0.8]]))
    h, k = rng.uniform(2.5, 4, count - 1), int(rng.integers(count - 1))
    h[k] = -3
    cones = Cones(F, np.tile([1, 0, 0], count), 3)
    explanation = explained(Problem(None, rng.standard_normal(2 * count), G, h, cones=cones))
    assert (members(explanation), explanation.irreducible) == ([("inequality", k), ("cone", k), ("cone", k + 1)], True)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("count", [1, 200])
def test_a_ray_within_cones_is_thinned(count, tied):
    """In each cone t ≥ ‖(x, y)‖, x pays twice what t costs, so the two must move together."""
    A = sp.kron(sp.eye_array(count), np.array([[0, 0.7, 0, -0.3]])) if tied else None
    F = sp.kron(sp.eye_array(count), np.eye(3, 4))
    problem = Problem(None, np.tile([1, -2, 0, 0], count), A=A, b=1 if tied else None, cones=Cones(F, sizes=3))
    ray = explained(problem).ray
    rates = {move.index % 4: move.rate for move in ray}
    assert len(ray) == 2 + tied and len({move.index // 4 for move in ray}) == 1
    assert 0 < rates[0] / 2 < rates[1] <= rates[0] * (1 + 1e-11)
