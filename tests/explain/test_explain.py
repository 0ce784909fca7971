import pickle

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import sparseqp
from sparseqp import Problem, explain, solve
from sparseqp._explain.conflict import ConflictSearch
from tests.support.checks import assert_ray, can_hold, is_exact_conflict
from tests.support.planted import KINDS, in_units, with_farkas_vector, with_ray, with_solution

INF = np.inf
NETLIB = [
    "bgdbg1",
    "bgindy",
    "box1",
    "chemcom",
    "cplex2",
    "ex73a",
    "galenet",
    "gran",
    "itest2",
    "klein1",
    "klein3",
    "pang",
    "qual",
    "refinery",
    "woodinfe",
]


def explained(problem, **options):
    return explain(problem, solve(problem), **options)


def members(explanation):
    return [(limit.kind, limit.index, limit.side) for limit in explanation.conflict]


def bakery(**changes):
    return Problem(
        None,
        [-3, -2, -1],
        [[2, 1, 0], [1, 1, 1], [0, 1, 4]],
        [10, 100, 80],
        lb=[4, 3, 0],
        variable_names=["bread", "cake", "rolls"],
        inequality_names=["flour", "shelf", "oven"],
    ).replace(**changes)


def test_a_conflict_is_named_in_the_users_words():
    explanation = explained(bakery())
    assert members(explanation) == [("inequality", 0, "upper"), ("bound", 0, "lower"), ("bound", 1, "lower")]
    assert [(limit.name, limit.value) for limit in explanation.conflict] == [("flour", 10), ("bread", 4), ("cake", 3)]
    assert str(explanation).splitlines() == [
        "The problem is infeasible: these 3 limits cannot all hold.",
        "  inequality  flour  2 bread + cake <= 10",
        "  bound       bread  bread >= 4",
        "  bound       cake   cake >= 3",
        "The set is irreducible: without any one of them, the others can hold.",
    ]
    assert pickle.loads(pickle.dumps(explanation)) == explanation


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_a_planted_conflict_is_infeasible_and_irreducible(kind, seed):
    problem = with_farkas_vector(seed, **KINDS[kind])
    explanation = explained(problem, time_limit=None)
    conflict = explanation.conflict
    assert explanation.irreducible
    assert not can_hold(problem, conflict)
    for i in range(len(conflict)):
        assert can_hold(problem, conflict[:i] + conflict[i + 1 :])


def test_a_conflict_found_in_odd_units_holds_in_plain_ones():
    problem, rng = with_farkas_vector(3), np.random.default_rng(0)
    factors = (10 ** rng.uniform(-4, 4, len(part)) for part in (problem.q, problem.b, problem.h))
    explanation = explained(in_units(problem, 1.0, *factors), time_limit=None)
    assert explanation.irreducible
    assert not can_hold(problem, explanation.conflict)
    assert can_hold(problem, explanation.conflict[1:])


def test_one_of_many_equal_conflicts_is_named():
    G = sp.kron(sp.eye_array(40), [[1, 1, 0], [0, -1, 1], [-1, 0, -1]])
    problem = Problem(None, np.zeros(120), G, -1.0)
    conflict = explained(problem, time_limit=None).conflict
    assert len(conflict) == 3
    assert not can_hold(problem, conflict)


def test_without_time_the_conflict_is_true_but_not_called_irreducible():
    problem = with_farkas_vector(0)
    explanation = explained(problem, time_limit=0)
    assert not explanation.irreducible
    assert "irreducible" not in str(explanation)
    assert not can_hold(problem, explanation.conflict)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"lb": [0, 2], "ub": [1, 1]}, [("bound", 1, "lower"), ("bound", 1, "upper")]),
        ({"lb": [INF, 0]}, [("bound", 0, "lower")]),
        ({"G": [[1, 1]], "h": -INF}, [("inequality", 0, "upper")]),
        ({"G": [[1, 1]], "h": 1, "h_lower": 2}, [("inequality", 0, "lower"), ("inequality", 0, "upper")]),
        ({"G": [[0, 0]], "h": 1, "h_lower": 2}, [("inequality", 0, "lower")]),
        ({"A": [[1, 1], [0, 0]], "b": [1, 3]}, [("equality", 1, "lower")]),
        ({"A": [[1, 1], [2, 2]], "b": [1, 3]}, [("equality", 0, "upper"), ("equality", 1, "lower")]),
    ],
)
def test_the_shortest_conflicts(data, expected):
    explanation = explained(Problem(np.eye(2), [1, 1], **data))
    assert members(explanation) == expected
    assert explanation.irreducible


def test_a_quadratic_constraint_in_a_conflict():
    """The disc of radius √2 ends at x₀ + x₁ = 2."""
    disc = sparseqp.QuadraticConstraint(np.diag([1, 1, 0]), None, 1, name="disc")
    ball = sparseqp.QuadraticConstraint(np.eye(3), None, 100)
    problem = Problem(None, [1, 1, 1], [[0, 0, 1], [1, 1, 0]], h_lower=[0, 3], ub=9, quadratic_constraints=[ball, disc])
    explanation = explained(problem, time_limit=None)
    assert members(explanation) == [("inequality", 1, "lower"), ("quadratic", 1, "upper")]
    assert explanation.conflict[1].name == "disc"


def test_a_conflict_of_a_hair_is_called_irreducible_only_if_it_is():
    """x₀ ≤ x₁ ≤ … ≤ x₉ ≤ x₀ − 1e-7, with a short cut from x₀ to x₅."""
    G = np.vstack([np.eye(10) - np.roll(np.eye(10), 1, axis=1), np.eye(10)[0] - np.eye(10)[5]])
    explanation = explained(Problem(None, np.zeros(10), G, [0] * 9 + [-1e-7, 0]), time_limit=None)
    rows, cycles = {limit.index for limit in explanation.conflict}, [set(range(10)), set(range(5, 11))]
    assert any(cycle <= rows for cycle in cycles)
    assert rows in cycles or not explanation.irreducible


def test_names_stay_text_and_long_rows_are_cut():
    names = ["a\nb", "\x1b[31m", "{0}", "%s", "größe", "f", "g"]
    text = str(explained(Problem(None, np.zeros(7), np.ones(7), 1, lb=1, variable_names=names)))
    assert len(text.splitlines()) == 10
    assert "G[0]" in text
    assert r"'a\nb' + '\x1b[31m' + {0} + %s + größe + ... (7 terms) <= 1" in text


def test_a_ray_is_named_in_the_users_words():
    problem = Problem(
        np.diag([0, 0, 1]), [-3, 1, 1], A=[2, -1, 0], b=0, lb=0, variable_names=["sell", "buy", "hold"], negated=True
    )
    explanation = explained(problem)
    assert [(move.index, move.name) for move in explanation.ray] == [(1, "buy"), (0, "sell")]
    assert [move.rate for move in explanation.ray] == pytest.approx([1, 0.5])
    assert "rises without end" in str(explanation)
    assert "  sell  +0.5" in str(explanation).splitlines()


@pytest.mark.parametrize("rank", [0, 0.5])
@pytest.mark.parametrize("seed", range(3))
def test_the_named_variables_form_a_ray(seed, rank):
    problem = with_ray(seed, rank=rank)
    result = solve(problem)
    ray = explain(problem, result).ray
    assert len(ray) <= np.count_nonzero(result.x)
    result.x[:] = 0
    result.x[[move.index for move in ray]] = [move.rate for move in ray]
    assert_ray(problem, result)


def test_one_of_many_rays_is_named():
    G = sp.kron(sp.eye_array(30), [[1, -1], [-1, 1]])
    ray = explained(Problem(None, -np.ones(60), G, 1.0, lb=0)).ray
    assert len(ray) == 2
    assert ray[0].index // 2 == ray[1].index // 2


@pytest.mark.parametrize(("settings", "words"), [({}, "nothing to explain"), ({"max_iter": 1}, "iteration_limit")])
def test_other_statuses_name_nothing(settings, words):
    problem = with_solution(0).problem
    explanation = explain(problem, solve(problem, **settings))
    assert (explanation.conflict, explanation.ray, explanation.irreducible) == ((), (), False)
    assert words in str(explanation)


def test_bad_arguments_are_refused():
    result = solve(bakery())
    with pytest.raises(sparseqp.InvalidProblem, match="does not prove this problem"):
        explain(bakery(lb=0), result)
    with pytest.raises(sparseqp.InvalidProblem, match=r"expected a sparseqp\.Result"):
        explain(bakery(), None)
    with pytest.raises(sparseqp.InvalidProblem, match="time_limit"):
        explain(bakery(), result, time_limit=-1)


@pytest.mark.parametrize("name", NETLIB)
def test_conflicts_of_the_public_set_are_infeasible_by_highs(public_data, name, monkeypatch):
    searches, run = [], ConflictSearch.run
    monkeypatch.setattr(ConflictSearch, "run", lambda search: searches.append(search) or run(search))
    d = scipy.io.loadmat(public_data / "infeasible" / f"{name}.mat")
    problem = Problem(None, d["c"], d["G"], d["h_u"], d["A"], d["b"], d["x_l"], d["x_u"], h_lower=d["h_l"])
    conflict = explained(problem, time_limit=None).conflict
    assert conflict
    # HiGHS cannot see a conflict that is thinner than its own tolerance.
    of_rows = searches[-1].weights[: len(problem.b) + len(problem.h)]
    assert not can_hold(problem, conflict) or is_exact_conflict(problem, of_rows, conflict)


@pytest.mark.parametrize(
    "change",
    [
        {"quadratic_constraints": [sparseqp.QuadraticConstraint(np.eye(3), None, 1)]},
        {"cones": sparseqp.Cones.norm(np.eye(3), d=1)},
        {"A": [1, 1, 1], "b": 1},
    ],
)
def test_a_result_of_other_sizes_is_refused(change):
    for first, second in ((bakery(), bakery(**change)), (bakery(**change), bakery())):
        with pytest.raises(sparseqp.InvalidProblem, match="does not prove this problem"):
            explain(first, solve(second))


def test_a_long_list_folds_its_largest_families_and_no_more():
    names = [f"crew[{i}]" for i in range(30)] + [f"van{i}" for i in range(4)]
    found = explained(Problem(None, np.zeros(34), np.ones(34), 1, lb=1, variable_names=names), time_limit=None)
    lines = str(found).splitlines()
    assert lines[2] == "  bound       crew[*]  30 limits, such as crew[0] >= 1"
    assert len(lines) == 8 and len(found.in_full().splitlines()) == 37
    chain = sp.eye_array(29, 30) - sp.eye_array(29, 30, k=1)
    ray = explained(Problem(None, -np.ones(30), A=chain, b=0))
    assert "x[*]  30 variables" in str(ray) and len(ray.in_full().splitlines()) == 32


def test_a_small_folded_family_is_named_in_full_and_a_wide_norm_is_counted():
    names = [f"crew[{letter}]" for letter in "abcdefghijklmnopqrst"]
    cone = sparseqp.Cones.norm(np.full((4, 20), 0.5), d=19.5, name="noise")
    text = str(explained(Problem(None, np.zeros(20), lb=1, cones=cone, variable_names=names), time_limit=None))
    assert len(text.splitlines()) == 4 and all(name in text for name in names)
    assert "norm(... (4 entries)) <= 19.5" in text
