"""What the linear models share: their data, their limits, and their value on new samples."""

from __future__ import annotations

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._labels import Axis, Index, aligned_table, has_labels
from sparseqp._problem import Problem
from sparseqp._types import Data, Sparse, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._blocks import times
from sparseqp.models._names import entries, indexed


def regression_data(X: Data, y: Data, samples: Axis, features: Axis) -> tuple[Vector | Sparse, Vector]:
    X = checks.samples(aligned_table("X", X, samples, features))
    return X, inputs.vector("y", samples.vector("y", y), X.shape[0])


class LinearLimits:
    """A w = b, h_lower ≤ G w ≤ h and lb ≤ w ≤ ub, checked and in the order of `variables`, as a `problem`."""

    def __init__(
        self, size: int, variables: Axis, *, lb: Data, ub: Data, G: Data, h: Data, h_lower: Data, A: Data, b: Data
    ) -> None:
        self.inequalities, self.equalities = Axis(), Axis()
        aligned = {
            "lb": variables.vector("lb", lb),
            "ub": variables.vector("ub", ub),
            "G": aligned_table("G", G, self.inequalities, variables),
            "h": self.inequalities.vector("h", h),
            "h_lower": self.inequalities.vector("h_lower", h_lower),
            "A": aligned_table("A", A, self.equalities, variables),
            "b": self.equalities.vector("b", b),
        }
        plain: dict[str, Data] = {key: np.asarray(data) if has_labels(data) else data for key, data in aligned.items()}
        self.problem = Problem(None, np.zeros(size), **plain)
        self.inequality_names = indexed("G", entries(self.inequalities, len(self.problem.h)))
        self.equality_names = indexed("A", entries(self.equalities, len(self.problem.b)))


def linear_values(X: Data, coefficients: Vector, labels: dict[str, Index] | None) -> Vector:
    """X w, with the columns of X in the order of the fit."""
    features = Axis((labels or {}).get("coefficients"), "the fit's features")
    X = checks.samples(features.columns("X", X))
    if X.shape[1] != len(coefficients):
        raise InvalidProblem(f"X has {X.shape[1]} features; the fit was made on {len(coefficients)}")
    return times(X, coefficients)
