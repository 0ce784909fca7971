"""After any sequence of updates, a solver answers as a fresh one does."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparseqp import InvalidProblem, MemoryLimitError, Problem, Solver, certify, solve
from tests.support.checks import assert_optimal, assert_same_bits, assert_verdict
from tests.support.planted import KINDS, with_solution

N = 15
FIELDS = ("P", "q", "G", "h", "A", "b", "lb", "ub", "h_lower", "offset")


def data_of(problem):
    return {key: getattr(problem, key) for key in FIELDS}


def with_entry(values, index, value):
    values = values.toarray() if hasattr(values, "toarray") else values.copy()
    values[index] = value
    return values


def rescaled(M, rng):
    M = M.copy()
    M.data *= rng.uniform(0.8, 1.25, M.nnz)
    return M


def any_entry(M, rng):
    return tuple(rng.integers(M.shape))


def moved_point(p, rng):
    step = rng.normal(size=N)
    return {"b": p.b + p.A @ step, "lb": p.lb + step, "ub": p.ub + step} | {
        key: getattr(p, key) + p.G @ step for key in ("h", "h_lower")
    }


def fixed_variable(p, rng):
    j = rng.integers(N)
    value = min(max(0.0, p.lb[j]), p.ub[j])
    return {"lb": with_entry(p.lb, j, value), "ub": with_entry(p.ub, j, value)}


def row_as_equality(p, rng):
    i = rng.integers(len(p.h))
    value = min(max(0.0, p.h_lower[i]), p.h[i])
    return {"h_lower": with_entry(p.h_lower, i, value), "h": with_entry(p.h, i, value)}


def added_curvature(p, rng):
    v = rng.normal(size=N) * (rng.random(N) < 0.2)
    return {"P": p.P.toarray() + np.outer(v, v)}


# name: (the current problem, a random source) → an update
CHANGES = {
    "nothing": lambda p, rng: {},
    "cost": lambda p, rng: {"q": p.q + rng.normal(size=N)},
    "slight_cost": lambda p, rng: {"q": p.q * rng.uniform(0.999, 1.001, N)},
    "offset": lambda p, rng: {"offset": rng.normal()},
    "moved_point": moved_point,
    "right_hand_side": lambda p, rng: {"b": p.b + 0.1 * rng.normal(size=len(p.b))},
    "objective_scale": lambda p, rng: {"P": p.P * (f := 10.0 ** rng.integers(-2, 3)), "q": p.q * f},
    "matrix_values": lambda p, rng: {"G": rescaled(p.G, rng), "A": rescaled(p.A, rng)},
    "new_in_G": lambda p, rng: {"G": with_entry(p.G, any_entry(p.G, rng), rng.normal())},
    "new_in_A": lambda p, rng: {"A": with_entry(p.A, any_entry(p.A, rng), rng.normal())},
    "new_in_P": added_curvature,
    "emptied_row": lambda p, rng: {"G": with_entry(p.G, rng.integers(len(p.h)), 0)},
    "linear": lambda p, rng: {"P": None},
    "fixed_variable": fixed_variable,
    "row_as_equality": row_as_equality,
    "no_bounds": lambda p, rng: {"lb": None, "ub": None},
    "boxed": lambda p, rng: {"lb": -10, "ub": 10},
    "free_rows": lambda p, rng: {"h": np.inf, "h_lower": -np.inf},
    "ranged_rows": lambda p, rng: {"h": 20, "h_lower": -20},
    "far_box": lambda p, rng: {"lb": 50, "ub": 51},
    "crossed": lambda p, rng: {"lb": with_entry(p.lb, 3, 2), "ub": with_entry(p.ub, 3, 1)},
}
REFUSED = {
    "nan": {"q": np.ones(N), "lb": np.nan},
    "non_convex": {"q": np.ones(N), "P": -np.eye(N)},
    "short": {"q": np.ones(N - 1)},
    "unknown": {"q": np.ones(N), "cost": 1},
}
STEPS = st.sampled_from([*CHANGES, *REFUSED, *["back"] * 4, *["another"] * 2])


@settings(max_examples=150)
@given(
    st.integers(0, 10_000),
    st.sampled_from(sorted(KINDS)),
    st.lists(st.tuples(STEPS, st.booleans()), min_size=6, max_size=12),
)
def test_any_sequence_of_updates_equals_fresh_solves(seed, kind, steps):
    rng, first = np.random.default_rng(seed), with_solution(seed, N, **KINDS[kind]).problem
    solver, data = Solver(first), data_of(first)
    results = [solver.solve()]
    copies = copy.deepcopy(results)
    for step, skips_solve in steps:
        if step in REFUSED:
            with pytest.raises(InvalidProblem):
                solver.update(**REFUSED[step])
        else:
            if step in CHANGES:
                update = CHANGES[step](Problem(**data), rng)
            else:
                update = data_of(first if step == "back" else with_solution(seed + 1, N, **KINDS[kind]).problem)
            solver.update(**update)
            data |= update
        if skips_solve:
            continue
        problem, result = Problem(**data), solver.solve()
        fresh = solve(problem)
        for answer in (fresh, result):
            if (problem.lb > problem.ub).any():
                assert answer.status == "primal_infeasible"
            else:
                assert_verdict(problem, answer)
        # A problem that is infeasible and has a ray may get either proof.
        assert (result.status == "optimal") == (fresh.status == "optimal")
        if fresh.status == "optimal":
            assert result.objective == pytest.approx(fresh.objective, rel=1e-6, abs=1e-6)
        results.append(result)
        copies.append(copy.deepcopy(result))
    for result, kept in zip(results, copies, strict=True):
        assert_same_bits(result, kept)


@pytest.mark.parametrize("name", ["cost", "offset", "moved_point", "objective_scale", "matrix_values", "emptied_row"])
def test_the_same_pattern_or_a_subset_needs_no_new_analysis(name):
    problem = with_solution(0, N).problem.replace(h=20, h_lower=-20)
    solver = Solver(problem)
    solver.solve()
    solver.update(**CHANGES[name](problem, np.random.default_rng(0)))
    result = solver.solve()
    assert_optimal(solver.problem, result)
    assert result.info.analyses == 1


def test_new_nonzeros_show_as_a_new_analysis():
    problem = with_solution(0, N).problem
    solver = Solver(problem)
    solver.update(P=problem.P.toarray() + 1)
    result = solver.solve()
    assert_optimal(problem.replace(P=problem.P.toarray() + 1), result)
    assert result.info.analyses == 2


@pytest.mark.parametrize("name", REFUSED)
def test_a_refused_update_leaves_no_trace(name):
    problem = with_solution(0, N).problem
    solver, twin = Solver(problem), Solver(problem)
    assert_same_bits(solver.solve(), twin.solve())
    with pytest.raises(InvalidProblem):
        solver.update(**REFUSED[name])
    for each in (solver, twin):
        each.update(b=problem.b + 0.1)
    assert_same_bits(solver.solve(), twin.solve())


def test_writing_into_a_result_does_not_reach_the_solver():
    problem = with_solution(0, N).problem
    solver, twin = Solver(problem), Solver(problem)
    result, _ = solver.solve(), twin.solve()
    for part in (result.x, result.y, result.z, result.z_box):
        part[:] = np.nan
    assert_same_bits(solver.solve(), twin.solve())


def test_an_update_refused_after_presolve_gave_everything_back_leaves_no_trace():
    # Most rows are free, so presolve removes them. With limits they come back, and the factor outgrows the memory.
    G = np.array([[300.0, 7, 0], [0, 5, 900], *np.arange(36).reshape(12, 3)])
    free = [np.inf] * 12
    problem = Problem(np.diag([1e3, 1, 1e-2]), [-900, -9, -1], G, [1, 2, *free])
    solver = Solver(problem, memory_limit=Solver(problem).info.factor_bytes)
    with pytest.raises(MemoryLimitError):
        solver.update(h=np.arange(14))
    solver.update(h=[2, 3, *free], lb=[0.001, -np.inf, -np.inf], ub=[0.001, np.inf, np.inf])
    assert certify(solver.problem, solver.solve())
    assert np.array_equal(solver._prepared.saddle().K.to_scipy().toarray()[3:, :3], G)
