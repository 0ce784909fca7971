"""OSQP's form, l ≤ A x ≤ u, laid out as equalities and inequalities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._base.vectors import largest
from sparseqp._inputs import read_only
from sparseqp._types import Csc, Data, Indices, Sparse, Vector, indices_of


class Layout(NamedTuple):
    """`order` holds the caller's number of each row of [A; G], whose first rows are the `equalities`."""

    order: Indices
    equalities: int

    @classmethod
    def by_limits(cls, l: Vector, u: Vector) -> Layout:
        is_equality = (l == u) & np.isfinite(u)
        equal = indices_of(is_equality)
        return cls(np.concatenate([equal, indices_of(~is_equality)]), len(equal))

    def without_equalities(self) -> Layout:
        """G can hold a row whatever its limits, so no later limits call for another layout."""
        return Layout(np.arange(len(self.order), dtype=np.int32), 0)

    def split_limits(self, l: Vector, u: Vector) -> dict[str, Vector] | None:
        """Read-only b, h_lower and h; None if an equality is one no longer."""
        lower, upper, count = read_only(l.take(self.order)), read_only(u.take(self.order)), self.equalities
        if largest(b := upper[:count]) == np.inf or (b != lower[:count]).any():
            return None
        return {"b": b, "h_lower": lower[count:], "h": upper[count:]}

    def split(self, rows: Sparse, l: Vector, u: Vector) -> dict[str, Data]:
        """The arguments of `Problem`, for limits that suit this layout."""
        limits = self.split_limits(l, u)
        assert limits is not None
        return {"A": rows[self.order[: self.equalities]], "G": rows[self.order[self.equalities :]], **limits}

    def join(self, on_equalities: Vector, on_inequalities: Vector) -> Vector:
        """One entry for each row, in the caller's order."""
        rows = np.empty(len(self.order))
        rows.put(self.order, np.concatenate([on_equalities, on_inequalities]))
        return rows

    def join_matrices(self, A: Csc, G: Csc) -> Sparse:
        return sp.csc_array(sp.vstack([A.to_scipy(), G.to_scipy()]))[np.argsort(self.order)]
