"""What the linear fits share: their data, and their value on new samples."""

from __future__ import annotations

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._types import Data, Sparse, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._blocks import times
from sparseqp.models._labels import Axis, Index, aligned_table


def regression_data(X: Data, y: Data, samples: Axis, features: Axis) -> tuple[Vector | Sparse, Vector]:
    X = checks.samples(aligned_table("X", X, samples, features))
    return X, inputs.vector("y", samples.vector("y", y), X.shape[0])


def linear_values(X: Data, coefficients: Vector, labels: dict[str, Index] | None) -> Vector:
    """X w, with the columns of X in the order of the fit."""
    features = Axis((labels or {}).get("coefficients"), "the fit's features")
    X = checks.samples(features.columns("X", X))
    if X.shape[1] != len(coefficients):
        raise InvalidProblem(f"X has {X.shape[1]} features; the fit was made on {len(coefficients)}")
    return times(X, coefficients)
