"""Many quadratic constraints in a few arrays, whose lengths follow the nonzeros.

A constraint has one *slot* for each variable that it touches. On the slots, all the Ps are one block-diagonal matrix
and all the qs are one vector, so whatever is done for one constraint is done for all by the same operation on arrays.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp import _inputs as inputs
from sparseqp._base.sparse import is_symmetric, multiply_transposed
from sparseqp._errors import InvalidProblem
from sparseqp._types import LARGEST_INDEX, Csc, Indices, Sparse, Vector

Integers = NDArray[np.signedinteger[Any]]


class Terms(NamedTuple):
    """Entries of many matrices: each stands at (row, column) in that of its owner."""

    owner: Integers
    row: Integers
    column: Integers
    data: Vector

    def owned_by(self, owners: Integers) -> Terms:
        kept = np.isin(self.owner, owners)
        return Terms(self.owner[kept], self.row[kept], self.column[kept], self.data[kept])


class Form(NamedTuple):
    """One function ½ xᵀP x + qᵀx, on the variables that it touches. Those are its `columns`, in order."""

    columns: Indices
    P: Csc
    q: Vector


class Quadrics(NamedTuple):
    """The constraints ½ xᵀP x + qᵀx ≤ upper. Constraint k has the slots from `starts[k]` to `starts[k + 1]`."""

    variables: int
    starts: Indices
    owners: Indices  # the constraint of each slot
    columns: Indices  # and its variable
    P: Csc
    q: Vector
    upper: Vector

    @classmethod
    def of_forms(cls, variables: int, forms: Sequence[Form], upper: Vector) -> Quadrics:
        def joined(part: str, kind: type) -> Any:
            return np.concatenate([np.empty(0, kind), *map(attrgetter(part), forms)])

        sizes = np.array([form.P.rows for form in forms], np.int64)
        starts, owners = _starts(sizes), np.arange(len(forms), dtype=np.int32).repeat(sizes)
        pointers, heads = joined("P.indptr", np.int32), starts + np.arange(len(starts))  # each form has one more
        counts = pointers[heads[1:] - 1]
        ends = np.delete(pointers, heads[:-1]) + _starts(counts)[owners]
        indices = joined("P.indices", np.int32) + starts[:-1].repeat(counts)
        P = Csc(len(owners), np.append(np.int32(0), ends), indices, joined("P.data", float))
        return cls(variables, starts, owners, joined("columns", np.int32), P, joined("q", float), upper)

    @classmethod
    def of_terms(cls, terms: Terms, slopes: Any, upper: Vector) -> Quadrics:
        """From both triangles of each P, and a sparse matrix with a row for each q. The indices are in range."""
        (count, n), linear = slopes.shape, sp.coo_array(slopes)
        for owners, values in ((terms.owner, terms.data), (linear.row, linear.data), (np.arange(count), upper)):
            if len(wrong := np.flatnonzero(~np.isfinite(values))):
                cause = f"holds {values[wrong[0]]}; its P, q and upper must be finite numbers"
                raise InvalidProblem(f"quadratic_constraints[{owners[wrong[0]]}] {cause}")
        pairs = ((terms.owner, terms.row), (terms.owner, terms.column), (linear.row, linear.col))
        keys, slots = np.unique(np.concatenate([k.astype(np.int64) * n + j for k, j in pairs]), return_inverse=True)
        i, j, sloped = np.split(slots, [len(terms.data), 2 * len(terms.data)])
        P = inputs.matrix("P", sp.coo_array((terms.data, (i, j)), shape=(len(keys),) * 2))
        if not is_symmetric(P):
            raise InvalidProblem("a P among quadratic_constraints is not symmetric; give both of its triangles")
        owners, columns = (part.astype(np.int32) for part in np.divmod(keys, max(n, 1)))
        q = np.bincount(sloped, linear.data, len(keys)).astype(float)
        return cls(n, _starts(np.bincount(owners, minlength=count)), owners, columns, P, q, upper)

    def form(self, k: int) -> Form:
        start, end = self.starts[k : k + 2].tolist()
        indptr = self.P.indptr[start : end + 1]
        entries = slice(indptr[0], indptr[-1])
        P = Csc(end - start, indptr - indptr[0], self.P.indices[entries] - np.int32(start), self.P.data[entries])
        return Form(self.columns[start:end], P, self.q[start:end])

    def terms(self) -> Terms:
        """In order of constraint, then of column."""
        slots = self.P.column_indices()
        return Terms(self.owners[slots], self.columns[self.P.indices], self.columns[slots], self.P.data)

    def at(self, x: Vector) -> tuple[Vector, Vector]:
        """x and each P x, on the slots."""
        local = x[self.columns]
        return local, multiply_transposed(self.P, local)

    def values(self, x: Vector) -> Vector:
        local, Px = self.at(x)
        return self.sums(local * (Px / 2 + self.q))

    def sums(self, on_slots: Vector) -> Vector:
        """For each constraint."""
        return self._reduced(np.add, on_slots)

    def largest(self, on_slots: Vector) -> Vector:
        """The greatest magnitude, for each constraint."""
        return self._reduced(np.maximum, np.abs(on_slots))

    def _reduced(self, operation: np.ufunc, on_slots: Vector) -> Vector:
        out, has_slots = np.zeros(len(self.upper)), self.starts[1:] > self.starts[:-1]
        out[has_slots] = operation.reduceat(on_slots, self.starts[:-1][has_slots])
        return out

    def by_variable(self, on_slots: Vector) -> Vector:
        """The sum over the slots of each."""
        return np.bincount(self.columns, on_slots, self.variables).astype(float, copy=False)

    def rows(self, on_slots: Vector) -> Sparse:
        """One for each constraint, with no stored zeros: of q, or of the gradients."""
        kept = on_slots != 0
        entries = on_slots[kept], (self.owners[kept], self.columns[kept])
        return sp.csc_array(entries, shape=(len(self.upper), self.variables))

    def hessian_rows(self) -> Sparse:
        """The rows of every P, one for each slot."""
        entries = self.P.data, (self.P.indices, self.columns[self.P.column_indices()])
        return sp.csc_array(entries, shape=(self.P.rows, self.variables))

    def hessian(self, weights: Vector) -> Sparse:
        """The weighted sum of the Ps."""
        owner, row, column, data = self.terms()
        return sp.csc_array((weights[owner] * data, (row, column)), shape=(self.variables,) * 2)


def _starts(sizes: Integers) -> Indices:
    if (total := sizes.sum()) > LARGEST_INDEX:
        raise InvalidProblem(f"quadratic_constraints have {total} entries; at most {LARGEST_INDEX} are supported")
    return np.append(0, sizes.cumsum()).astype(np.int32)
