import numpy as np
import pytest

from sparseqp import InvalidProblem, models

rng = np.random.default_rng(0)
X = rng.standard_normal((120, 5))
labels = np.where(X @ [1, -2, 0, 1, 0.5] + rng.standard_normal(120) > 0.5, "spam", "ham")


@pytest.mark.parametrize("C", [0.1, 5.0])
def test_agrees_with_scikit_learn(C):
    expected = pytest.importorskip("sklearn.svm").SVC(kernel="linear", C=C, tol=1e-9).fit(X, labels)
    fit = models.svm(X, labels, C=C)
    assert fit.coefficients == pytest.approx(expected.coef_[0], abs=1e-4)
    assert fit.intercept == pytest.approx(expected.intercept_[0], abs=1e-4)
    assert np.array_equal(fit.predict(X), expected.predict(X))
    assert np.array_equal(np.flatnonzero(fit.multipliers > 1e-4 * C), np.sort(expected.support_))


def test_two_points_lie_on_the_margins():
    fit = models.svm([[1.0], [3.0]], [False, True], C=100)
    assert fit.decision_function([[1.0], [2.0], [3.0]]) == pytest.approx([-1, 0, 1], abs=1e-6)
    assert fit.predict([[0.0], [5.0]]).tolist() == [False, True]
    with pytest.raises(InvalidProblem, match="X has 2 features"):
        fit.predict([[1.0, 2.0]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"labels": np.arange(120) % 3}, "3 distinct values"),
        ({"labels": labels[1:]}, "labels has shape"),
        ({"labels": np.r_[np.ones(119), np.nan]}, r"labels\[119\] is missing"),
        ({"labels": ["a"] * 119 + [None]}, "none missing"),
        ({"C": 0}, "C is 0; it must be positive"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InvalidProblem, match=message):
        models.svm(**{"X": X, "labels": labels} | changes)
