"""A problem given labelled data in any order is the one that plain arrays in the first order make."""

import pickle

import numpy as np
import pytest

import sparseqp
from sparseqp import LabelWarning, Problem, Solver

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::sparseqp.LabelWarning")

rng = np.random.default_rng(0)
NAMES, LIMITS, TIES = list("wxyz"), ["heat", "mass", "cost"], ["sum", "tilt"]
root = rng.standard_normal((4, 4))
DATA = {
    "P": pd.DataFrame(root @ root.T, NAMES, NAMES),
    "q": pd.Series(rng.standard_normal(4), NAMES),
    "G": pd.DataFrame(rng.standard_normal((3, 4)), LIMITS, NAMES),
    "h": pd.Series(rng.uniform(1, 2, 3), LIMITS),
    "h_lower": pd.Series(-rng.uniform(1, 2, 3), LIMITS),
    "A": pd.DataFrame(rng.standard_normal((2, 4)), TIES, NAMES),
    "b": pd.Series([0.1, -0.1], TIES),
    "lb": pd.Series(-rng.uniform(1, 2, 4), NAMES),
    "ub": pd.Series(rng.uniform(1, 2, 4), NAMES),
}


def turned(values, rows=True):
    values = values.iloc[:, ::-1] if values.ndim == 2 else values
    return values.iloc[np.roll(np.arange(len(values)), 1)] if rows else values


def assert_holds(problem, data):
    for key, values in data.items():
        held = getattr(problem, key)
        assert (held.toarray() if values.ndim == 2 else held) == pytest.approx(np.asarray(values)), key


def test_the_first_argument_with_labels_sets_each_order():
    given = {key: turned(values, rows=key not in ("P", "G", "A")) for key, values in DATA.items()}
    assert_holds(Problem(**given), DATA)
    expected = sparseqp.solve_qp(**{key: values.to_numpy() for key, values in DATA.items()})
    assert sparseqp.solve_qp(**given).x == pytest.approx(expected.x)


@pytest.mark.parametrize("key", DATA)
def test_an_update_is_brought_into_the_problems_order(key):
    solver = Solver(pickle.loads(pickle.dumps(Problem(**DATA))))
    solver.update(**{key: DATA[key].to_numpy()})
    solver.update(**{key: turned(2 * DATA[key])})
    assert_holds(solver.problem, DATA | {key: 2 * DATA[key]})


def test_the_only_labelled_argument_and_names_both_hold_an_order():
    q = DATA["q"]
    assert_holds(Problem(np.eye(4), q).replace(q=turned(q)).replace(q=q[::-1]), {"q": q})
    assert_holds(Problem(None, turned(q), variable_names=NAMES), {"q": q})
    assert_holds(Problem(None, np.ones(4), variable_names=iter(NAMES)).replace(q=turned(q)), {"q": q})


def test_osqps_form():
    P, q, G, l, u = (DATA[key] for key in ("P", "q", "G", "h_lower", "h"))
    problem = Problem.from_two_sided(P, turned(q), turned(G, rows=False), turned(l), u[::-1])
    assert_holds(problem, {"q": q, "G": G, "h_lower": l, "h": u})
    assert_holds(problem.replace(u=turned(2 * u), A=turned(3 * G)), {"G": 3 * G, "h": 2 * u})


def test_new_rows_are_matched_among_themselves_and_old_labels_forgotten():
    G, h = DATA["G"], DATA["h"]
    fewer = Problem(None, DATA["q"], G, h).replace(G=G.iloc[:2], h=h.iloc[1::-1])
    assert_holds(fewer, {"G": G.iloc[:2], "h": h.iloc[:2]})
    assert_holds(fewer.replace(G=turned(G), h=h), {"G": turned(G)[NAMES], "h": turned(h)})


@pytest.mark.parametrize(
    "labels",
    [
        range(4),
        list("abcd"),
        pd.date_range("2020", periods=4),
        pd.IntervalIndex.from_arrays(range(4), range(2, 6)),
        pd.MultiIndex.from_product([["a", "b"], [1, 2]]),
    ],
)
def test_default_and_unrelated_labels_go_by_position_in_silence(labels):
    q, ub = DATA["q"].set_axis(labels), DATA["ub"]
    assert_holds(Problem(DATA["P"], q, ub=turned(ub)), {"q": q, "ub": ub})
    assert_holds(Problem(DATA["P"], DATA["q"]).replace(q=q), {"q": q})


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [(NAMES, list("xyzv"), "'v' is only in the former"), (range(4), [3, 1, 2, 0], "in another order")],
)
def test_doubtful_labels_warn_and_go_by_position(first, second, words):
    with pytest.warns(LabelWarning, match=words) as caught:
        problem = Problem(None, DATA["q"].set_axis(first), ub=DATA["ub"].set_axis(second))
    assert [warning.filename for warning in caught] == [__file__]
    assert_holds(problem, {"ub": DATA["ub"]})


def test_a_restated_problem_takes_the_new_order_unless_labelled_data_stay():
    P, q = DATA["P"].iloc[::-1, ::-1], DATA["q"][::-1]
    with pytest.warns(LabelWarning, match="former P in another order"):
        assert_holds(Problem(DATA["P"], DATA["q"], lb=0).replace(P=P, q=DATA["q"]), {"P": P, "q": q})
    assert_holds(Problem(**DATA).replace(P=P, q=q), DATA)
