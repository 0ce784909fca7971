import pickle

import numpy as np
import pytest

from sparseqp import Cones, InvalidProblem, Problem, Solver, solve
from tests.support import cones as planted

DISC = Cones.norm(np.eye(2), d=5, name="disc")


def test_a_norm_is_a_cone_whose_first_row_is_its_limit():
    cone = Cones.norm([[1, 2], [3, 4]], [5, 6], [7, 8], 9)
    np.testing.assert_array_equal(cone.F.toarray(), [[7, 8], [1, 2], [3, 4]])
    assert (cone.g.tolist(), cone.sizes.tolist(), len(cone)) == ([9, 5, 6], [3], 1)


def test_a_list_of_cones_is_joined_in_order():
    cones = Problem(None, [1, 1], cones=(each for each in [Cones(np.ones((4, 2)), sizes=2), DISC])).cones
    assert (cones.sizes.tolist(), cones.names) == ([2, 2, 3], ("", "", "disc"))
    assert [piece.tolist() for piece in cones.split(cones.g)] == [[0, 0], [0, 0], [5, 0, 0]]
    assert Problem(None, [1], cones=[]).cones is None


def test_cones_hold_read_only_copies_also_after_pickling():
    F, g = np.eye(2), np.array([1.0, 0.0])
    problem = Problem(None, [1, 0], cones=Cones(F, g, names=["a"]))
    F[:], g[:] = 7, 7
    for cones in (problem.cones, pickle.loads(pickle.dumps(problem)).cones):
        assert (cones.F.toarray().tolist(), cones.g.tolist(), cones.names) == ([[1, 0], [0, 1]], [1, 0], ("a",))
        assert not any(array.flags.writeable for array in (cones.g, cones.sizes, cones.F.data))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Cones(np.eye(3), [1, 2]), "g has 2 entries"),
        (lambda: Cones(np.eye(2), [np.inf, 0]), r"g\[0\] is inf"),
        (lambda: Cones(np.eye(2), [1e20, 0]), "counts as infinite"),
        (lambda: Cones([[np.nan]]), r"F\[0, 0\] is nan"),
        (lambda: Cones(np.eye(3), sizes=2), "whole cones of size 2"),
        (lambda: Cones(np.eye(3), sizes=[2, 2]), "add up to 4"),
        (lambda: Cones(np.eye(3), sizes=[3, 0]), r"sizes\[1\] is 0"),
        (lambda: Cones(np.eye(3), sizes=[1.5, 1.5]), r"sizes\[0\] is 1.5"),
        (lambda: Cones(np.eye(3), names=["a", "b"]), "names has 2 entries"),
        (lambda: Cones.norm(np.eye(2), c=[1, 2, 3]), "c has 3 entries"),
        (lambda: DISC.replace(F=np.eye(2)), "need 3"),
        (lambda: Problem(None, [1, 1, 1], cones=DISC), "2 columns, but there are 3 variables"),
        (lambda: Problem(None, [1, 1], cones=[DISC, (1, 2)]), r"cones\[1\] is a tuple"),
        (lambda: Problem(None, [1, 1], cones=DISC).replace(q=[1, 1, 1]), "2 columns, but there are 3 variables"),
        (lambda: solve(Problem(None, [1, 1], cones=DISC), method="barrier"), "does not apply to a problem with cones"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(InvalidProblem, match=words):
        build()


@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_updates_reuse_the_analysis_and_the_last_answer(seed, polish):
    problem, _ = planted.with_solution(seed, ("boundary", "inside"))
    problem, rng = problem.replace(A=None, b=None, G=None, h=None, h_lower=None, lb=None), np.random.default_rng(seed)
    solver, warm, cold = Solver(problem, polish=polish), 0, 0
    solver.solve()
    for _ in range(4):
        cones = problem.cones
        g = cones.g + 0.05 * np.concatenate([planted.inside(rng, size) for size in cones.sizes])
        solver.update(q=problem.q + 0.01 * rng.normal(size=len(problem.q)), cones=cones.replace(F=1.001 * cones.F, g=g))
        result, fresh = solver.solve(), solve(solver.problem, polish=polish)
        planted.assert_conic_optimum(solver.problem, result)
        np.testing.assert_allclose(result.x, fresh.x, atol=1e-5)
        warm, cold = warm + result.iterations, cold + fresh.iterations
    assert result.info.analyses == 1
    assert warm < cold


def test_cones_may_come_and_go():
    solver = Solver(Problem(np.eye(2), [-6, -8]))
    for cones, x in ((None, [6, 8]), (DISC, [3, 4]), ([DISC, DISC.replace(g=[1, 0, 0])], [0.6, 0.8]), (None, [6, 8])):
        solver.update(cones=cones)
        np.testing.assert_allclose(solver.solve().x, x)


def test_a_result_or_a_point_is_a_warm_start():
    problem, x = planted.with_solution(0)
    first = solve(problem)
    assert solve(problem, warm_start=first).iterations == 1
    np.testing.assert_allclose(solve(problem, warm_start=x + 0.1).x, x, atol=1e-7)
