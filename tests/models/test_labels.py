"""Each model, given labelled arguments in scrambled orders, must answer as it does on plain arrays in one order."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sparseqp
from sparseqp import InvalidProblem, models

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::sparseqp.models.LabelWarning")

rng = np.random.default_rng(0)
NAMES, DAYS = ["oak", "elm", "yew", "ash", "fir"], pd.date_range("2020-01-01", periods=60)
TABLE = pd.DataFrame(rng.normal([0.5, 0.1, 0.3, 0, 0.2], [3, 2, 1, 0.5, 1.5], (60, 5)), DAYS, NAMES)
VALUES = TABLE @ [1, -2, 3, 0.5, 1] + rng.standard_normal(60)
LIMITS = {
    "lb": pd.Series([0.05, 0, 0.1, 0, 0.02], NAMES),
    "ub": pd.Series([0.5, 0.4, 0.3, 0.6, 0.2], NAMES),
    "G": pd.get_dummies(pd.Series(["hard", "hard", "soft", "other", "soft"], NAMES)).T,
    "h": pd.Series({"hard": 0.6, "other": 0.35, "soft": 0.45}),
    "h_lower": pd.Series({"hard": 0.3, "other": 0.1, "soft": 0.0}),
    "A": pd.DataFrame([[1.0, -2, 0, 0, 0], [0, 0, 1, 0, 1]], ["tie", "sum"], NAMES),
    "b": pd.Series({"tie": 0.0, "sum": 0.4}),
}
TRADING = {
    "previous_weights": pd.Series([0.1, 0.3, 0.2, 0.25, 0.15], NAMES),
    "turnover_cost": pd.Series([0.01, 0, 0.3, 0.02, 0.1], NAMES),
}


def scrambled(values):
    """No entry keeps its place, and rows and columns move differently."""
    for axis, labels in enumerate(values.axes):
        values = values.take(np.roll(np.arange(len(labels)), -1 if axis else 1), axis=axis)
    return values


def each(change, arguments):
    return {name: change(values) for name, values in arguments.items()}


def plain(values):
    return values.to_numpy()


def assert_labelled(answer, name, expected, labels):
    assert type(getattr(answer, name)) is np.ndarray
    assert getattr(answer, name) == pytest.approx(getattr(expected, name), abs=1e-7)
    labelled = pickle.loads(pickle.dumps(answer)).labelled(name)
    assert list(labelled.axes[-1]) == list(labels)
    assert np.array_equal(labelled, getattr(answer, name))


def test_least_squares():
    expected = models.least_squares(plain(TABLE), plain(VALUES), **each(plain, LIMITS))
    given = each(scrambled, LIMITS | {"y": VALUES}) | {"h": LIMITS["h"], "b": LIMITS["b"]}
    before = each(lambda values: values.copy(), given)
    fit = models.least_squares(TABLE, **given)
    assert_labelled(fit, "coefficients", expected, NAMES)
    assert_labelled(fit, "residuals", expected, DAYS)
    assert all(given[name].equals(before[name]) for name in given)


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (models.least_squares, VALUES.to_frame()),
        (models.least_squares, VALUES.to_frame().T),
        (lambda X, y: models.lasso(X, y, penalty=3, fit_intercept=True), VALUES),
        (lambda X, y: models.lasso_path(X, y, radii=[1, 2])[-1], VALUES),
        (models.svm, VALUES > 0),
    ],
)
def test_fits_and_their_predictions(model, values):
    expected, fit = model(plain(TABLE), plain(values)), model(TABLE, scrambled(values))
    assert_labelled(fit, "coefficients", expected, NAMES)
    predictions = expected.predict(plain(TABLE))
    assert fit.predict(TABLE[sorted(NAMES)]) == pytest.approx(predictions, abs=1e-6)
    with pytest.warns(models.LabelWarning, match="X do not match those of the fit's features .'OAK'"):
        assert fit.predict(TABLE.rename(columns=str.upper)) == pytest.approx(predictions, abs=1e-6)


def test_the_multipliers_of_an_svm():
    expected = models.svm(plain(TABLE), plain(VALUES > 0))
    assert_labelled(models.svm(TABLE, scrambled(VALUES > 0)), "multipliers", expected, DAYS)


@pytest.mark.parametrize(
    "model",
    [
        lambda mean, covariance, returns, **terms: models.markowitz(mean, covariance, risk_aversion=2, **terms),
        lambda mean, covariance, returns, **terms: models.efficient_frontier(
            mean, covariance, risk_aversions=[2], **terms
        )[0],
        lambda mean, covariance, returns, **terms: models.least_risk(returns, -1, **terms),
    ],
)
@pytest.mark.parametrize("terms", [TRADING, LIMITS | TRADING], ids=["trading", "trading and limits"])
def test_portfolios(model, terms):
    expected = model(plain(TABLE.mean()), plain(TABLE.cov()), plain(TABLE), **each(plain, terms))
    portfolio = model(TABLE.mean(), scrambled(TABLE.cov()), TABLE, **each(scrambled, terms))
    assert_labelled(portfolio, "weights", expected, NAMES)
    assert portfolio.turnover == pytest.approx(expected.turnover)


def test_a_factor_model():
    loadings = pd.DataFrame(TABLE.to_numpy()[:5, :3], NAMES, ["size", "value", "age"])
    S = pd.DataFrame(np.diag([1.0, 2, 3]) + 0.2, loadings.columns, loadings.columns)
    covariance = plain(loadings @ S @ loadings.T) + np.diag(TABLE.var())
    risk = models.FactorModel(scrambled(loadings), TABLE.var().sort_index(), scrambled(S))
    expected = models.markowitz(plain(TABLE.mean()), covariance, risk_aversion=2)
    assert_labelled(models.markowitz(TABLE.mean(), risk, risk_aversion=2), "weights", expected, NAMES)


@pytest.mark.parametrize("side", [0, 1])
def test_a_covariance_with_names_on_one_side(side):
    covariance = TABLE[sorted(NAMES)].cov().set_axis(pd.RangeIndex(5), axis=side)
    expected = models.markowitz(None, plain(TABLE.cov()))
    assert_labelled(models.markowitz(TABLE.mean(), covariance), "weights", expected, NAMES)


def test_without_a_labelled_mean_the_covariance_sets_the_order():
    expected = models.markowitz(None, plain(TABLE.cov()), ub=plain(LIMITS["ub"]))
    assert_labelled(models.markowitz(None, TABLE.cov(), ub=scrambled(LIMITS["ub"])), "weights", expected, NAMES)


def test_a_controller():
    states, inputs, outputs = NAMES[:3], ["fan", "pump"], ["heat", "flow"]
    data = TABLE.to_numpy() / 4
    A = pd.DataFrame(data[:3, :3], states, states)
    B, C = pd.DataFrame(data[3:6, :2], states, inputs), pd.DataFrame(data[6:8, :3], outputs, states)
    weights = {
        "output_weight": pd.DataFrame([[3.0, 1], [1, 2]], outputs, outputs),
        "input_weight": pd.Series([0.1, 0.5], inputs),
        "rate_weight": pd.Series([0.3, 0.05], inputs),
    }
    cap, reference = pd.Series([0.2, 0.7], inputs), pd.DataFrame(4 * data[8:12, :2], columns=outputs)
    now = {"state": pd.Series([1.0, -1, 2], states), "previous_input": pd.Series([0.1, -0.4], inputs)}
    expected = models.TrackingController(
        *map(plain, (A, B, C)), horizon=4, input_bounds=(-plain(cap), plain(cap)), **each(plain, weights)
    ).plan(reference=plain(reference), **each(plain, now))
    plan = models.TrackingController(
        A,
        B.iloc[::-1],
        C[states[::-1]],
        horizon=4,
        input_bounds=(-scrambled(cap), scrambled(cap)),
        **each(scrambled, weights),
    ).plan(reference=reference[outputs[::-1]], **each(scrambled, now))
    for name, labels in ("states", states), ("inputs", inputs), ("outputs", outputs):
        assert_labelled(plan, name, expected, labels)


@pytest.mark.parametrize(
    ("labels", "reason"),
    [([*NAMES[:4], "box"], "'box' is only in the former"), ([*NAMES[:4], "oak"], "repeated"), (range(5), "0 is only")],
)
def test_labels_that_cannot_be_matched_warn_and_go_by_position(labels, reason):
    with pytest.warns(models.LabelWarning, match=f"labels of ub do not match those of mean .*{reason}") as caught:
        portfolio = models.markowitz(TABLE.mean(), TABLE.cov(), ub=LIMITS["ub"].set_axis(labels))
    assert [warning.filename for warning in caught] == [__file__]
    assert_labelled(portfolio, "weights", models.markowitz(None, plain(TABLE.cov()), ub=plain(LIMITS["ub"])), NAMES)


def test_repeated_labels_in_one_order_need_no_warning():
    labels = np.arange(60) // 2
    fit = models.least_squares(TABLE.set_axis(labels), VALUES.set_axis(labels))
    assert fit.coefficients == pytest.approx(np.linalg.lstsq(TABLE, VALUES, rcond=None)[0])


def test_a_missing_label_is_refused_as_a_wrong_size():
    with pytest.raises(InvalidProblem, match="y has 59 entries"):
        models.least_squares(TABLE, VALUES.iloc[1:])


def test_asking_for_labels_that_were_never_given():
    with pytest.raises(InvalidProblem, match="no argument had any"):
        models.least_squares(plain(TABLE), plain(VALUES)).labelled("coefficients")
    with pytest.raises(InvalidProblem, match="gave labels to residuals"):
        models.least_squares(plain(TABLE), VALUES).labelled("coefficients")


def test_pandas_is_not_imported():
    program = (
        "import sys; from sparseqp import models;"
        "models.least_squares([[1], [2]], [1, 2]).predict([[3]]); models.markowitz([1], [[1]]);"
        "models.TrackingController([[1]], [[1]], horizon=2).plan([0], [1]); print('pandas' in sys.modules)"
    )
    root = Path(sparseqp.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", program], cwd=root, text=True).strip() == "False"


@pytest.mark.parametrize("gone", [{"box": 0.1}, {"box": 0.15, "bay": -0.05}, {"box": 0.0}, {}])
def test_holdings_are_matched_across_a_changed_universe(gone):
    held = pd.Series({"ash": 0.3, "yew": 0.2, "elm": 0.1, "oak": 0.3} | gone)
    portfolio = models.markowitz(TABLE.mean(), TABLE.cov(), risk_aversion=9, previous_weights=held, max_turnover=0.4)
    traded = portfolio.labelled("weights").sub(held, fill_value=0).abs().sum()
    assert portfolio.turnover == pytest.approx(traded) == pytest.approx(0.4)


def test_a_benchmark_may_lack_assets_but_not_add_any():
    index = pd.Series({"fir": 0.7, "elm": 0.3})
    tracker = models.markowitz(None, TABLE.cov(), benchmark=index)
    assert tracker.weights == pytest.approx([0, 0.3, 0, 0, 0.7], abs=1e-4)
    with pytest.raises(InvalidProblem, match="benchmark holds 'box'"):
        models.markowitz(None, TABLE.cov(), benchmark=index.rename({"elm": "box"}))


def test_labels_reach_shadow_prices_and_names():
    portfolio = models.markowitz(TABLE.mean(), TABLE.cov(), risk_aversion=2, **LIMITS)
    assert list(portfolio.shadow_prices.labelled("h").index) == ["hard", "other", "soft"]
    assert portfolio.problem.variable_names[1] == "weight[elm]"
    assert portfolio.problem.equality_names == ("budget", "A[tie]", "A[sum]")
    assert models.least_squares(TABLE, VALUES, **LIMITS).problem.inequality_names[0] == "G[hard]"


def test_a_plans_own_matrices_drift_and_soft_bounds():
    states, data = NAMES[:3], TABLE.to_numpy() / 4
    A, later = (pd.DataFrame(data[top : top + 3, :3], states, states) for top in (0, 3))
    drift, cap = pd.Series([0.5, -1, 2], states), pd.Series([0.1, 0.2, 0.3], states)

    def plan(form, first):
        soft = models.Soft(None, form(cap), cost=form(5 * cap))
        controller = models.TrackingController(first, np.ones((3, 1)), horizon=2, state_bounds=soft)
        return controller.plan([1, 2, 3], 0, A=[form(later), form(A)], drift=form(drift))

    assert_labelled(plan(scrambled, A), "states", plan(plain, plain(A)), states)
