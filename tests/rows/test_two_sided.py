"""Loops in OSQP's form, checked in that form."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InvalidProblem, Problem, Solver, certify, solve, solve_many

N, M = 8, 10
EQUALITIES = [1, 4, 7]


def example(seed=0, rows=M):
    """x = 0 is within every inequality, and stays feasible when one closes on it."""
    rng = np.random.default_rng(seed)
    root, l, u = rng.normal(size=(N, N)), -rng.random(rows), rng.random(rows)
    l[EQUALITIES] = u[EQUALITIES] = 0
    l[0] = -np.inf
    return {
        "P": root @ root.T + np.eye(N),
        "q": 9 * rng.normal(size=N),
        "A": rng.normal(size=(rows, N)),
        "l": l,
        "u": u,
    }


def assert_solves(result, P, q, A, l, u):
    x, y = result.x, result.y_two_sided
    assert result.status == "optimal"
    np.testing.assert_allclose(P @ x + q + A.T @ y, 0, atol=1e-6)
    assert (l - 1e-6 <= A @ x).all() and (A @ x <= u + 1e-6).all()
    np.testing.assert_allclose((A @ x)[y > 1e-6], u[y > 1e-6], atol=1e-6)
    np.testing.assert_allclose((A @ x)[y < -1e-6], l[y < -1e-6], atol=1e-6)


def flickering(data, steps):
    rng = np.random.default_rng(1)
    for step in range(steps):
        width = rng.uniform(0.1, 1, M) * (rng.random(M) < 0.7)
        yield {"l": -width, "u": width} if step % 3 else {"l": 2 * data["l"], "u": 2 * data["u"]}


def test_multipliers_come_in_the_given_order_and_y_and_z_as_ever():
    data = example()
    result = solve(Problem.from_two_sided(**data))
    assert_solves(result, **data)
    np.testing.assert_array_equal(result.y, result.y_two_sided[EQUALITIES])
    np.testing.assert_array_equal(result.z, np.delete(result.y_two_sided, EQUALITIES))
    assert solve(Problem(np.eye(1), [1])).y_two_sided is None


@pytest.mark.parametrize("keys", ["l", "u", "lu", "A", "Alu", "Pq", "PqAlu"])
def test_updates_keep_the_analysis(keys):
    data, other = example(), example(1)
    solver = Solver(Problem.from_two_sided(**data))
    solver.solve()
    update = {key: other[key].copy() for key in keys}
    solver.update(**update | ({"P": sp.triu(other["P"])} if "P" in keys else {}))
    result = solver.solve()
    assert_solves(result, **data | update)
    assert (result.info.analyses, result.info.warm_started, len(result.y)) == (1, True, len(EQUALITIES))
    assert all(np.array_equal(update[key], other[key]) and update[key].flags.writeable for key in keys)
    assert not any(getattr(solver.problem, key).flags.writeable for key in ("b", "h", "h_lower"))


def test_flickering_rows_cost_one_more_analysis():
    data = example()
    solver = Solver(Problem.from_two_sided(**data))
    first = solver.solve()
    for update in flickering(data, 30):
        solver.update(**update)
        result = solver.solve()
        assert_solves(result, **data | update)
        assert result.info.warm_started and certify(solver.problem, result)
    assert result.info.analyses == 2
    solver.update(**data)
    assert solver.solve(warm_start=first).iterations == 1


@pytest.mark.parametrize("presolve", [False, True])
def test_bounds_that_flicker_settle_on_one_analysis(presolve):
    data = example() | {"A": np.vstack([np.eye(N), np.ones((M - N, N))])}
    solver, analyses = Solver(Problem.from_two_sided(**data), presolve=presolve), []
    for update in flickering(data, 40):
        solver.update(**update)
        assert_solves(result := solver.solve(), **data | update)
        analyses.append(result.info.analyses)
    assert analyses[-1] == (analyses[10] if presolve else 2)


def test_rows_are_added_and_dropped_with_a_warm_start():
    data = example()
    solver = Solver(Problem.from_two_sided(**data))
    first = solver.solve()
    more = {"A": np.vstack([np.ones(N), data["A"]]), "l": np.r_[-99, data["l"]], "u": np.r_[99, data["u"]]}
    fewer = {key: data[key][first.y_two_sided != 0] for key in "Alu"}
    for update in more, fewer:
        solver.update(**update)
        assert_solves(result := solver.solve(), **data | update)
        assert result.iterations == 1


def test_a_limit_that_was_never_given_follows_the_rows():
    problem = Problem.from_two_sided(np.eye(2), [-5, -5], [[1, 0]], None, [1]).replace(A=np.eye(2), u=[1, 2])
    np.testing.assert_allclose(solve(problem).y_two_sided, [4, 3], atol=1e-7)


def test_A_still_means_the_equalities_where_it_did():
    data = example()
    problem, A = Problem.from_two_sided(**data), data["A"].copy()
    A[EQUALITIES] += 1
    assert_solves(solve(problem.replace(A=A[EQUALITIES])), **data | {"A": A})
    with_b = problem.replace(A=A, b=np.zeros(M))
    assert (with_b.A.shape, with_b.G.shape) == ((M, N), (M - len(EQUALITIES), N))
    with pytest.raises(InvalidProblem, match="from_two_sided"):
        with_b.replace(l=data["l"])


def test_stored_zeros_reserve_their_place():
    A = sp.csc_array(([1.0, 1.0, 1.0, 0.0], ([0, 0, 1, 1], [0, 1, 0, 1])))
    problem = Problem.from_two_sided(np.eye(2), [1, 1], A, [0, 1], [2, 1])
    assert (problem.replace(A=A).A.nnz, problem.replace(l=[0, 0]).G.nnz) == (2, 4)


def test_a_certificate_comes_in_the_given_order():
    A = np.array([[1.0, 0], [1, 1], [0, 1]])
    solver = Solver(Problem.from_two_sided(np.eye(2), [0, 0], A, [0, 1, 0], [1, 1, 1]))
    solver.update(l=[0, 3, 0], u=[1, 3, 1])
    result = solver.solve()
    assert result.status == "primal_infeasible"
    np.testing.assert_allclose(result.y_two_sided, [1, -1, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("update", "words"),
    [
        ({"l": np.zeros(M - 1)}, "l has 9 entries; it needs 10"),
        ({"u": np.full(M, np.nan)}, r"u\[0\] is nan"),
        ({"l": -1, "h": 1}, "h cannot be changed along with l or u"),
        ({"l": -1, "q": [np.nan] * N}, r"q\[0\] is nan"),
        ({"l": -1, "P": -np.eye(N)}, "convex|semidefinite"),
        ({"A": np.ones((M + 1, N)), "u": 1}, "pass a new l"),
        ({"Ax": 1}, "'Ax' cannot be updated.*l, u"),
    ],
)
def test_a_refused_update_changes_nothing(update, words):
    data = example()
    solver = Solver(Problem.from_two_sided(**data))
    with pytest.raises(ValueError, match=words):
        solver.update(**update)
    assert_solves(result := solver.solve(), **data)
    assert len(result.y) == len(EQUALITIES)


def test_the_form_survives_pickling_and_renaming():
    data = example()
    problem = pickle.loads(pickle.dumps(Problem.from_two_sided(**data))).replace(equality_names=["a", "b", "c"])
    loosened = problem.replace(l=data["l"] - 1)
    assert_solves(solve(loosened), **data | {"l": data["l"] - 1})
    assert [loosened.inequality_names[row] for row in EQUALITIES] == ["a", "b", "c"]


@pytest.mark.parametrize("warm_start", [False, True])
def test_scenarios(warm_start):
    data = example()
    problem = Problem.from_two_sided(**data)
    updates = [*flickering(data, 12), {"A": example(1)["A"]}, {"u": data["u"] + 1}, {"q": -data["q"]}]
    updates += [example(2, rows=M + 2), {}]
    results = list(solve_many(problem, updates, warm_start=warm_start))
    for update, result in zip(updates, results, strict=True):
        assert_solves(result, **data | update)
        assert certify(problem.replace(**update), result)
    assert {result.info.analyses for result in results[:-2]} == {1}
