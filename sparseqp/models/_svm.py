"""The linear soft-margin support vector machine."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp._api import solve
from sparseqp._errors import InvalidProblem
from sparseqp._labels import Axis, aligned_table, labels_of
from sparseqp._problem import Problem
from sparseqp._types import Data, Sparse, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._answer import Answer, point
from sparseqp.models._blocks import blocks, diagonal, identity
from sparseqp.models._linear import linear_values
from sparseqp.models._names import entries, indexed


@dataclass(frozen=True, kw_only=True, eq=False)
class SvmFit(Answer):
    """The separating plane, whose positive side is `classes[1]`.

    `multipliers` holds each sample's dual weight, from 0 beyond the margin to C inside it.
    """

    classes: NDArray[Any]
    intercept: float
    coefficients: Vector = field(repr=False)
    multipliers: Vector = field(repr=False)

    def decision_function(self, X: Data) -> Vector:
        """X w + c, which is ±1 on the margins."""
        return linear_values(X, self.coefficients, self.labels) + self.intercept

    def predict(self, X: Data) -> NDArray[Any]:
        """The class of each row of X."""
        return np.where(self.decision_function(X) > 0, self.classes[1:], self.classes[:1])


def svm(X: Data, labels: Data, *, C: float = 1.0, **settings: Any) -> SvmFit:
    """Minimise ½‖w‖² + C Σ max(0, 1 − sᵢ(xᵢᵀw + c)), where sᵢ is +1 for the greater of the two labels, else −1."""
    rows, columns = Axis(), Axis()
    X = sp.csc_array(checks.samples(aligned_table("X", X, rows, columns)))
    classes, signs = _two_classes(rows.vector("labels", labels), X.shape[0])
    samples = entries(rows, X.shape[0])
    problem = svm_problem(
        X,
        signs,
        checks.nonnegative("C", C, 1, strictly=True)[0],
        variable_names=[*indexed("coefficient", entries(columns, X.shape[1])), "intercept", *indexed("loss", samples)],
        inequality_names=indexed("margin", samples),
    )
    result = solve(problem, **settings)
    x, features = point(result), X.shape[1]
    return SvmFit(
        problem=problem,
        result=result,
        labels=labels_of(coefficients=columns, multipliers=rows),
        classes=classes,
        coefficients=x[:features],
        intercept=float(x[features]),
        multipliers=result.z.copy(),
    )


def svm_problem(X: Sparse, signs: Vector, C: float, **names: Data) -> Problem:
    """Over (w, c, ξ): minimise ½‖w‖² + C Σξ subject to sᵢ(xᵢᵀw + c) + ξᵢ ≥ 1 and ξ ≥ 0. The dual would need XXᵀ."""
    samples, features = X.shape
    return Problem(
        diagonal(np.r_[np.ones(features), np.zeros(1 + samples)]),
        np.r_[np.zeros(features + 1), np.full(samples, C)],
        G=-blocks([[diagonal(signs) @ X, signs[:, None], identity(samples)]]),
        h=-1.0,
        lb=np.r_[np.full(features + 1, -np.inf), np.zeros(samples)],
        **names,
    )


def _two_classes(labels: Data, samples: int) -> tuple[NDArray[Any], Vector]:
    try:
        labels = np.asarray(labels)
    except ValueError:
        raise InvalidProblem("labels has entries of different lengths; it needs one class for each row of X") from None
    if labels.shape not in ((samples,), (samples, 1)):
        raise InvalidProblem(f"labels has shape {labels.shape}; it needs one entry for each of the {samples} rows of X")
    try:
        if (missing := np.flatnonzero(labels != labels)).size:
            raise InvalidProblem(f"labels[{missing[0]}] is missing; drop that sample or label it")
        classes, index = np.unique(labels.ravel(), return_inverse=True)
    except TypeError:
        raise InvalidProblem("labels must be all numbers or all strings, with none missing") from None
    if len(classes) != 2:
        raise InvalidProblem(f"labels has {len(classes)} distinct values; an SVM separates exactly two classes")
    return classes, 2.0 * index - 1.0
