"""Convex quadratic constraints as the user states them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._types import Csc, Data, Sparse, Vector


@dataclass(frozen=True, init=False, eq=False, repr=False)
class QuadraticConstraint:
    """The convex constraint ½ xᵀP x + qᵀx ≤ upper."""

    _P: Csc
    q: Vector
    upper: float
    name: str

    def __init__(self, P: Data, q: Data, upper: float, *, name: str = "") -> None:
        q = inputs.vector("q", np.zeros(inputs.matrix("P", P).columns) if q is None else q)
        vars(self).update(
            _P=inputs.symmetric_matrix("P", P, len(q)), q=q, upper=inputs.number("upper", upper), name=str(name)
        )

    @property
    def P(self) -> Sparse:
        return self._P.to_scipy()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(inputs.unpickled(state))

    def __repr__(self) -> str:
        return f"QuadraticConstraint({self.name!r}, {len(self._P.data)} nonzeros, upper={self.upper:g})"


def hessian_of(constraint: QuadraticConstraint) -> Csc:
    return constraint._P
