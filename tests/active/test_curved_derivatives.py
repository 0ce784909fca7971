import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseqp import Cones, InvalidProblem, Problem, QuadraticConstraint, Solver, solve
from tests.support import cones as second_order
from tests.support.nonsymmetric import planted

PARTS, STEP = ("x", "y", "z", "z_box", "z_quadratic", "z_cone"), 1e-6
KINDS = ["exponential", "power", "second-order"]


def with_ellipsoids(problem, x, rng):
    """One that binds at x, and one that does not."""
    q, constraints = problem.q, []
    for z in (0.7, 0.0):
        root, slope = rng.normal(size=(len(x) + 1, len(x))), rng.normal(size=len(x))
        P = root.T @ root / len(x)
        q = q - z * (P @ x + slope)
        constraints.append(QuadraticConstraint(P, slope, x @ P @ x / 2 + slope @ x + (z == 0)))
    return problem.replace(q=q, quadratic_constraints=constraints)


def regular(name):
    rng = np.random.default_rng(1)
    if name == "long cones":
        return second_order.with_solution(0)[0]
    if name == "ellipsoids":
        return with_ellipsoids(Problem(np.eye(6), -np.ones(6)), np.ones(6), rng)
    problem, x, _ = planted(rng, [name] if name in KINDS else KINDS, 10)
    if name == "presolved":  # a fixed variable, and a row that only bounds another
        is_first, row = np.arange(len(x)) == 0, np.eye(len(x))[[2]]
        lb, ub = np.where(is_first, x, problem.lb), np.where(is_first, x, np.inf)
        return problem.replace(q=problem.q - row[0], lb=lb, ub=ub, G=2 * row, h=2 * row @ x)
    return with_ellipsoids(problem, x, rng) if name == "everything" else problem


def symmetric(rng, size):
    half = rng.normal(size=(size, size))
    return half + half.T


def direction(problem, rng):
    n = len(problem.q)
    changes = {name: rng.normal(size=len(getattr(problem, name))) for name in ("q", "b", "h", "lb")}
    changes |= {"ub": changes["lb"], "P": (problem.P.toarray() != 0) * symmetric(rng, n)}
    if problem.cones:
        changes |= {"F": rng.normal(size=problem.cones.F.shape), "g": rng.normal(size=len(problem.cones.g))}
    each = [QuadraticConstraint(symmetric(rng, n), rng.normal(size=n), 1.0) for _ in problem.quadratic_constraints]
    return changes | {"quadratic_constraints": each, "upper": rng.normal(size=len(each))}


def moved(problem, d, step):
    data = {name: getattr(problem, name) + step * d[name] for name in ("P", "q", "b", "h", "lb", "ub")}
    if cones := problem.cones:
        data["cones"] = cones.replace(F=cones.F + step * d["F"], g=cones.g + step * d["g"])
    data["quadratic_constraints"] = [
        QuadraticConstraint(old.P + step * new.P, old.q + step * new.q, old.upper + step * (new.upper + upper))
        for old, new, upper in zip(problem.quadratic_constraints, d["quadratic_constraints"], d["upper"], strict=True)
    ]
    result = solve(problem.replace(**data), eps_abs=1e-12, eps_rel=1e-12)
    return np.concatenate([getattr(result, part) for part in PARTS])


def slope(gradients, changes):
    pairs = zip(gradients.quadratic_constraints, changes["quadratic_constraints"], strict=True)
    total = sum((g.P * d.P).sum() + g.q @ d.q + g.upper * d.upper for g, d in pairs)
    return total + sum((getattr(gradients, key) * d).sum() for key, d in changes.items() if not isinstance(d, list))


@pytest.mark.parametrize("settings", [{}, {"polish": False}, {"form": "augmented", "presolve": False}], ids=str)
@pytest.mark.parametrize("name", [*KINDS, "long cones", "ellipsoids", "everything", "presolved"])
def test_forward_and_adjoint_match_central_differences(name, settings):
    problem, rng = regular(name), np.random.default_rng(0)
    if problem.cones:
        problem = problem.replace(cones=problem.cones.replace(F=problem.cones.F.toarray()))
    solver, changes = Solver(problem, **settings), direction(problem, rng)
    result = solver.solve()
    expected = (moved(problem, changes, STEP) - moved(problem, changes, -STEP)) / (2 * STEP)
    move = solver.derivative(**changes)
    assert_allclose(np.concatenate([getattr(move, part) for part in PARTS]), expected, rtol=1e-4, atol=1e-4)

    weights = {f"d{part}": rng.normal(size=len(getattr(result, part))) for part in PARTS}
    gradients = solver.adjoint(**weights)
    assert slope(gradients, changes) == pytest.approx(np.concatenate(list(weights.values())) @ expected, rel=1e-4)
    assert not move.is_degenerate and not gradients.is_degenerate
    assert (solver.info.analyses, solver.info.factorizations) == (1, result.info.factorizations + 1)


CONES = {
    "second-order": lambda F, g: Cones(F, g),
    "exponential": Cones.exponential,
    "power": lambda F, g: Cones.power(F, g, 0.3),
}
INSIDE = {"second-order": [2, 1, 0], "exponential": [-1, 1, 2], "power": [2, 2, 1]}  # of the cone and of its dual
EDGE = {"second-order": [5, 3, 4], "exponential": [0, 1, 1], "power": [1, 1, 1]}
DUAL_EDGE = {"second-order": [5, 3, 4], "exponential": [-1, -1, 1], "power": [0.3, 0.7, 1]}


def jacobian_of_projection(kind, point, **settings):
    solver = Solver(Problem(np.eye(3), -np.array(point, float), cones=CONES[kind](np.eye(3), None)), **settings)
    solver.solve()
    return solver.derivative(q=-np.eye(3))


@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_inside_at_the_apex_and_at_the_kinks_between(kind, polish):
    free, held = (jacobian_of_projection(kind, sign * np.array(INSIDE[kind]), polish=polish) for sign in (1, -1))
    assert_allclose([free.x, free.z_cone, held.x, held.z_cone], np.multiply.outer([1, 0, 0, -1], np.eye(3)), atol=1e-6)
    assert not free.is_degenerate and not held.is_degenerate
    for point in (EDGE[kind], -np.array(DUAL_EDGE[kind]), [0, 0, 0]):
        assert jacobian_of_projection(kind, point, polish=polish).is_degenerate


def test_the_flat_face_of_an_exponential_cone():
    assert_allclose(jacobian_of_projection("exponential", [-1, -2, 3]).x, np.diag([1, 0, 1]), atol=1e-8)
    assert_allclose(jacobian_of_projection("exponential", [-1, -2, -3]).x, np.diag([1, 0, 0]), atol=1e-8)


@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_units_do_not_matter(seed, polish):
    found = []
    for decades in (1e-300, 4):
        problem, _, units = planted(np.random.default_rng(seed), KINDS, 10, decades=decades)
        solver = Solver(problem, polish=polish)
        solver.solve()
        move = solver.derivative(q=problem.q * np.cos(np.arange(len(units))), b=1)
        found.append((move.x / units, move.is_degenerate))
    assert found[0][1] == found[1][1]
    assert found[0][1] or np.abs(found[0][0] - found[1][0]).max() < 1e-5


@pytest.mark.parametrize("size", [1e-4, 1.0, 1e3, 1e5])
def test_a_rotated_cone_whose_sides_are_far_apart(size):
    """Minimise t + qᵀy with ‖y‖² ≤ t · 1, so that y = −q / 2 and t = ‖q‖² / 4."""
    q, F = size * np.array([3.0, -4]), [[1, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 2]]
    solver = Solver(Problem(None, [1, *q], cones=Cones(F, [1, -1, 0, 0])))
    assert solver.solve().status == "optimal"
    move = solver.derivative(q=[0, 1, 0])
    assert_allclose(move.x / [size, 1, 1], [1.5, -0.5, 0], atol=1e-5)
    # With b in the place of that 1, y and t are both in proportion to b.
    assert_allclose(solver.derivative(g=[1, -1, 0, 0]).x, [q @ q / 4, *-q / 2], rtol=1e-5)
    assert solver.info.analyses == 1 and not move.is_degenerate


@pytest.mark.parametrize(("distance", "radius"), [(0, 1e-5), (0, 1e6), (10, 1), (1e3, 1), (1e5, 1), (1e9, 1e5)])
def test_a_disc_of_any_size_and_far_from_the_origin(distance, radius):
    centre, normal = distance * np.array([1.0, 2]), np.array([0.6, 0.8])
    disc = QuadraticConstraint(np.eye(2), -centre, (radius**2 - centre @ centre) / 2)
    solver = Solver(Problem(None, -normal, quadratic_constraints=[disc]))
    assert solver.solve().status == "optimal"
    move = solver.derivative(q=-np.eye(2))
    assert_allclose(move.x / radius, np.eye(2) - np.outer(normal, normal), atol=1e-4)
    assert_allclose(solver.derivative(upper=1).x * radius, normal, atol=1e-4)
    assert not move.is_degenerate


def test_an_earlier_result_serves_and_the_next_solve_is_unharmed():
    problem = regular("everything")
    solver = Solver(problem)
    earlier = solver.solve()
    expected = solver.adjoint(earlier.x).g
    solver.update(q=1.1 * problem.q)
    assert_allclose(solver.solve().x, solve(solver.problem).x, atol=1e-7)
    solver.update(q=problem.q)
    assert_allclose(solver.adjoint(earlier.x, at=earlier).g, expected, atol=1e-9)


def test_only_the_rows_that_were_given_dense_have_gradients_at_zeros():
    cones = [Cones.norm(np.eye(3)[:2], d=1), Cones.exponential(sp.eye_array(3), [0, 1, 2])]
    solver = Solver(Problem(np.eye(3), [-3, -4, 1], cones=cones))
    gradient = solver.adjoint(solver.solve().x).F
    assert np.diff(gradient.tocsr().indptr).tolist() == [0, 3, 3, 1, 1, 1]


def test_the_gradient_in_a_constraints_P_follows_from_those_in_its_q_and_upper():
    solver = Solver(regular("ellipsoids"))
    d = solver.adjoint(x := solver.solve().x).quadratic_constraints[0]
    whole = np.outer(d.q + d.upper * x / 2, x)
    assert_allclose(d.P.toarray(), (whole + whole.T) / 2, atol=1e-12)


def test_changes_that_do_not_fit_are_refused():
    solver = Solver(regular("everything"))
    solver.solve()
    refused = {
        "the change of F has 2 rows": {"F": np.ones((2, 20))},
        "g has 2 entries": {"g": [1, 2]},
        "must be a list of 2 changes": {"quadratic_constraints": [None]},
        r"quadratic_constraints\[1\] must be a QuadraticConstraint on 20": {"quadratic_constraints": [None, 1.0]},
        "'cones' is no part of the data; pass changes of P, A, G, F": {"cones": solver.problem.cones},
    }
    for words, changes in refused.items():
        with pytest.raises(InvalidProblem, match=words):
            solver.derivative(**changes)
