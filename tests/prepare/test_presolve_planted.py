"""Each rule that reads costs or changes the matrix, planted in a problem that is regular at its optimum."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from sparseqp import Problem, Solver, solve
from sparseqp._prepare.presolve import presolve
from sparseqp._prepare.standard import standard_of
from tests.support.checks import assert_farkas, assert_optimal, assert_ray, assert_verdict

INF, N, ROWS, STEP = np.inf, 14, 5, 1e-6
PARTS = ("x", "y", "z", "z_box")


def core_with(rng, columns, q, lb, ub, curvature=0.0):
    """A strictly convex QP in a box, with these further columns in its inequalities."""
    F, count = rng.normal(size=(N, N)), len(q)
    return {
        "P": scipy.linalg.block_diag(F.T @ F / N + np.eye(N), curvature * np.eye(count)),
        "q": np.r_[4 * rng.normal(size=N), q],
        "G": np.c_[rng.normal(size=(ROWS, N)), columns],
        "h": rng.uniform(0.5, 1, ROWS),
        "lb": np.r_[np.full(N, -2), lb],
        "ub": np.r_[np.full(N, 2), ub],
    }


def with_row(data, row, limit):
    return data | {"G": np.vstack([data["G"], row]), "h": np.r_[data["h"], limit]}


def forcing(rng):
    data = core_with(rng, rng.normal(size=(ROWS, 3)), [-9, 7, -5], [0.25, -1, 0], [1, 0.5, INF], curvature=1.0)
    return with_row(data, np.r_[np.zeros(N), 2, -1, 3], 0)


def dominated(rng):
    return core_with(rng, rng.uniform(0.5, 1, (ROWS, 2)) * [1, -1], [1, -1], [-0.5, -INF], [INF, 0.25])


def duplicate(rng):
    column = np.r_[1, -rng.uniform(0.5, 1, ROWS - 1)]
    return core_with(rng, np.outer(column, [1, 2, -3]), [0.5, 1.5, -2], [0, 0.125, -1], [INF, 4, 0.125])


def epigraph(rng):
    return with_row(core_with(rng, np.zeros(ROWS), [0.7], [-50], [INF]), np.r_[rng.normal(size=N), -2], 1)


def copies(rng):
    """The first two variables have two copies each, and the bounds of some copies bind."""
    columns = rng.normal(size=(ROWS, N)) * (np.arange(ROWS)[:, None] == np.arange(N) % ROWS)
    data = core_with(rng, columns, rng.normal(size=N), -rng.uniform(0.5, 2, N), rng.uniform(0.5, 2, N), curvature=0.5)
    ratios = rng.uniform(0.5, 2, N) * rng.choice([-1, 1], N)
    A = np.c_[np.eye(N)[np.arange(N) % (N - 2)] * ratios[:, None], 2 * np.eye(N)]
    return data | {"A": A, "b": rng.uniform(-0.1, 0.1, N)}


def absolute_values(rng, is_bounded=False):
    """Each new variable is held above a V in two variables, or below one, by rows of any sign and size."""
    side, slopes = rng.choice([-1, 1], N), rng.uniform(0.3, 3, (2, N))
    below, above = np.where(is_bounded & (side > 0), -0.5, -INF), np.where(is_bounded & (side < 0), 0.5, INF)
    data = core_with(rng, np.zeros((ROWS, N)), side * rng.uniform(0.2, 2, N), below, above)
    Y, tips = np.diag(rng.normal(size=N)) + np.roll(np.diag(rng.normal(size=N)), 1, axis=1), rng.normal(size=N) / 4
    arms = np.block([[slopes[0, :, None] * Y, -np.diag(side)], [-slopes[1, :, None] * Y, -np.diag(side)]])
    sizes = rng.uniform(0.5, 2, 2 * N) * rng.choice([-1, 1], 2 * N)
    limits = sizes * np.r_[slopes[0] * tips, -slopes[1] * tips]
    return data | {
        "G": np.vstack([data["G"], sizes[:, None] * arms]),
        "h": np.r_[data["h"], np.where(sizes > 0, limits, INF)],
        "h_lower": np.r_[np.full(ROWS, -INF), np.where(sizes < 0, limits, -INF)],
    }


def defined_sums(rng):
    """Each new variable is defined by a sum of three, and a multiple of that sum has a limit of its own."""
    lb = np.r_[-3, np.full(N - 1, -INF)]
    data = core_with(rng, np.zeros((ROWS, N)), rng.normal(size=N), lb, np.full(N, INF), curvature=0.5)
    Y = sum(np.roll(np.diag(rng.normal(size=N)), shift, axis=1) for shift in range(3))
    A, multiples = np.c_[Y, np.diag(rng.choice([-2, 0.5], N))], rng.choice([-3, 0.7], (N, 1)) * np.c_[Y, 0 * Y]
    return with_row(data, multiples, rng.uniform(0.5, 2, N)) | {"A": A, "b": rng.uniform(-0.5, 0.5, N)}


PLANTS = {
    f"defined rows {N}": defined_sums,
    f"absolute values {N}": absolute_values,
    f"rows: absolute values {N}": lambda rng: absolute_values(rng, is_bounded=True),
    "forcing rows 1": forcing,
    "dominated columns 2": dominated,
    "duplicate columns 2": duplicate,
    "free columns and their rows 2": epigraph,
    f"doubleton rows and their columns {2 * N}": copies,
}


def summary(problem):
    with np.errstate(all="ignore"):  # as in a solver
        return presolve(standard_of(problem)).summary()


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture(params=PLANTS)
def problem(request, rng):
    problem = Problem(**PLANTS[request.param](rng))
    assert request.param in summary(problem)
    return problem


@pytest.mark.parametrize("polish", [True, False])
def test_an_optimum_is_recovered(problem, polish):
    result = solve(problem, polish=polish)
    assert_optimal(problem, result)
    assert_allclose(result.x, solve(problem, presolve=False).x, atol=1e-5)


def test_a_conflict_is_recovered(problem):
    """The first row asks for more than the bounds allow, so the proof runs through the removed columns."""
    infeasible = problem.replace(h=np.r_[-300, problem.h[1:]])
    assert_farkas(infeasible, solve(infeasible))


def test_a_ray_is_recovered(problem):
    unbounded = problem.replace(P=None, lb=np.r_[np.full(N, -INF), problem.lb[N:]], ub=INF)
    assert_ray(unbounded, solve(unbounded))


@pytest.mark.parametrize("polish", [True, False])
def test_derivatives_match_differences(problem, rng, polish):
    """The last row is loosened, as a forcing row has a derivative on that side only."""
    changes = {name: rng.normal(size=len(getattr(problem, name))) for name in ("q", "h", "b", "lb", "ub")}
    for name in ("A", "G"):
        changes[name] = (getattr(problem, name).toarray() != 0) * rng.normal(size=getattr(problem, name).shape)
    changes["h"][-1] = 30
    solver, start = Solver(problem, polish=polish), solve(problem)
    solver.solve()
    moved = problem.replace(**{name: getattr(problem, name) + STEP * d for name, d in changes.items()})
    ahead = solve(moved, presolve=False, eps_abs=1e-11, eps_rel=1e-11)
    differences = [(getattr(ahead, part) - getattr(start, part)) / STEP for part in PARTS]
    for found, expected in zip(solver.derivative(**changes), differences, strict=True):
        assert_allclose(found, expected, rtol=1e-3, atol=1e-3)

    dx, dy, dz, dz_box = weights = [rng.normal(size=len(part)) for part in differences]
    gradients = solver.adjoint(dx, dy=dy, dz=dz, dz_box=dz_box)
    slope = sum((getattr(gradients, name) * change).sum() for name, change in changes.items())
    assert slope == pytest.approx(sum(map(np.dot, weights, differences)), rel=1e-3, abs=1e-3)
    assert solver.info.analyses == 1


def test_an_optimum_is_carried_to_one_of_the_reduced_problem(problem):
    solver = Solver(problem)
    start = solver.solve()
    x, y, z, z_box = (getattr(start, part) for part in PARTS)
    presolved = solver._prepared.presolved
    again = presolved.undo(*presolved.reduce_guess(x, np.r_[z_box, y, z]))
    assert_allclose(np.concatenate(again), np.r_[x, z_box, y, z], atol=1e-10)
    on, off = (Solver(problem, presolve=flag).solve(warm_start=start) for flag in (True, False))
    assert on.iterations <= off.iterations < start.iterations


def test_updates_that_keep_the_reductions_keep_the_analysis(problem):
    solver = Solver(problem)
    for update in ({"q": 1.1 * problem.q}, {"A": 2 * problem.A, "P": 3 * problem.P}, {"b": problem.b + 0.01}):
        solver.update(**update)
        assert_optimal(solver.problem, solver.solve())
    assert solver.info.analyses == 1


def test_updates_that_undo_reductions_settle_at_once(problem, rng):
    solver = Solver(problem)
    for _ in range(8):
        solver.update(q=rng.normal(size=len(problem.q)), h=problem.h + rng.integers(2), b=problem.b * rng.normal())
        assert_verdict(solver.problem, solver.solve())
    assert solver.info.analyses <= 2


def shrinkage(y, weight, least):
    """Minimise ½ ‖x − y‖² + weight · Σ t, with |x| ≤ t and t ≥ least."""
    one, none = np.eye(len(y)), np.zeros(len(y))
    G, lb = np.block([[one, -one], [-one, -one]]), np.r_[none - INF, none + least]
    return Problem(np.diag(np.r_[none + 1, none]), np.r_[-y, none + weight], G, np.r_[none, none], lb=lb)


@pytest.mark.parametrize(("least", "is_implied"), [(-INF, True), (0.0, True), (0.25, False)])
def test_absolute_values_shrink_as_the_formula_says(rng, least, is_implied):
    y = rng.normal(size=40)
    solver = Solver(problem := shrinkage(y, 0.5, least))
    assert ("absolute values 40" in summary(problem)) == is_implied
    assert_optimal(problem, result := solver.solve())
    size = np.maximum(np.abs(y) - 0.5, np.minimum(np.abs(y), max(least, 0)))
    assert_allclose(result.x, np.r_[np.sign(y) * size, np.maximum(size, least)], atol=1e-12)
    assert solver.derivative(q=1).is_degenerate == (least == 0)  # three limits then meet at the tip


def test_a_copy_whose_bounds_contradict_is_left_for_the_proof(rng):
    data = copies(rng)
    data["b"][3] = 50
    problem = Problem(**data)
    assert f"doubleton rows and their columns {2 * N - 2}" in summary(problem)
    assert_farkas(problem, solve(problem))


def test_a_defined_row_that_contradicts_is_left_for_the_proof(rng):
    data = defined_sums(rng)
    data["lb"][-1], data["ub"][-1], data["h"][-1] = -3, 3, -50
    problem = Problem(**data)
    assert f"defined rows {N - 1}" in summary(problem)
    assert_farkas(problem, solve(problem))


def test_a_defined_row_stays_if_the_constant_of_its_equality_would_blur_it(rng):
    data = defined_sums(rng)
    data["b"][-1] = 1e8
    problem = Problem(**data)
    assert f"defined rows {N - 1}" in summary(problem)
    assert_optimal(problem, solve(problem))


@pytest.mark.parametrize(("weight", "is_moved"), [(1e4, True), (1e11, False)])
def test_a_penalty_on_absolute_values_is_met_exactly(rng, weight, is_moved):
    """Twenty kinks through one point pin down its eight variables."""
    Y, x, one = rng.normal(size=(20, 8)), rng.normal(size=8), np.eye(20)
    G, h = np.block([[Y, -one], [-300 * Y, -one]]), np.r_[Y @ x, -300 * Y @ x]
    problem = Problem(None, np.r_[rng.normal(size=8), np.full(20, weight)], G, h)
    assert ("absolute values 20" in summary(problem)) == is_moved
    assert_allclose(solve(problem).x, np.r_[x, np.zeros(20)], atol=1e-10)


@pytest.mark.parametrize("seed", range(150))
def test_rules_in_any_mixture(seed):
    """Short rows of small integers, tight at a point on many bounds, set off every rule, in chains."""
    rng, n, m = np.random.default_rng(seed), 90, 60
    C = np.zeros((m, n))
    for row in C:
        count = rng.choice([2, 2, 2, 3, 5])
        row[rng.choice(n, count, replace=False)] = rng.choice([-2, -1, 1, 1, 3], count)
    C[:, -6:] = C[:, :6] * rng.choice([-1, 2], 6)
    x, reach = rng.integers(-2, 3, n), [0, 1, 3, INF if seed % 2 else 5]
    lb, ub = x - rng.choice(reach, n, p=[0.4, 0.2, 0.2, 0.2]), x + rng.choice(reach, n, p=[0.1, 0.3, 0.3, 0.3])
    v = C @ x + (seed % 5 == 0) * (rng.random(m) < 0.1)
    P = np.diag(rng.choice([0.0, 1], n) * (seed % 3 > 0))
    q = rng.integers(-2, 3, n) if seed % 4 == 3 else np.where(ub == INF, 1, -1) * rng.integers(0, 3, n) * (lb > -INF)
    problem = Problem(P, q, C[35:], v[35:] + rng.integers(0, 2, m - 35), C[:35], v[:35], lb, ub)
    for polish in (True, False):
        solver = Solver(problem, polish=polish)
        assert_verdict(problem, result := solver.solve())
        if result.status == "optimal":
            assert np.isfinite(np.concatenate(solver.derivative(q=1, b=1))).all()


def test_the_summary_counts_by_rule():
    assert summary(Problem(np.eye(2) + 1, [1, 1], [[1, 1]], [1])) == "removed nothing"
    line = summary(Problem(np.eye(2) + 1, [1, 1], [[1, 1], [2, 0]], [1, 1]))
    assert line == "removed 0 of 2 variables and 1 of 2 rows: singleton rows 1"
