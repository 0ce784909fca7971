"""pandas labels: arguments that run over the same things are brought into one order.

pandas is never imported here. If the caller has not imported it, no argument can have labels.
"""

from __future__ import annotations

import sys
import warnings
from typing import Any, TypeAlias

import numpy as np

from sparseqp._types import Data

Index: TypeAlias = Any  # a pandas.Index


class LabelWarning(UserWarning):
    """Arguments have pandas labels that cannot be matched, so they were paired by position."""


class Axis:
    """The samples, the assets or the like. The first argument with labels sets the order for those that follow."""

    def __init__(self, labels: Index = None, source: str = "") -> None:
        self.labels, self.source = labels, source

    def vector(self, name: str, values: Data) -> Data:
        is_one_row = _is_frame(values) and values.shape[0] == 1 < values.shape[1]
        return self.columns(name, values) if is_one_row else self.rows(name, values)

    def rows(self, name: str, values: Data) -> Data:
        return self._aligned(name, values, 0) if has_labels(values) else values

    def columns(self, name: str, values: Data) -> Data:
        """A series is one row."""
        return self._aligned(name, values, values.ndim - 1) if has_labels(values) else values

    def square(self, name: str, values: Data) -> Data:
        """A matrix with a row and a column for each, or a vector that stands for its diagonal."""
        if not _is_frame(values):
            return self.vector(name, values)
        if values.shape[0] != values.shape[1]:
            return values
        # A table read from a file often has names on one side only.
        rows, columns = values.axes
        if _is_numbering(rows):
            rows = columns
        elif _is_numbering(columns):
            columns = rows
        if not rows.equals(columns):
            if (order := _order(columns, rows)) is None:
                _warn(f"the columns of {name}", columns, "its rows", rows)
            else:
                values = values.take(order, axis=1)
        order = self._order_of(name, rows)
        return values if order is None else values.iloc[order, order]

    def _aligned(self, name: str, values: Data, axis: int) -> Data:
        order = self._order_of(name, values.axes[axis])
        return values if order is None else values.take(order, axis=axis)

    def _order_of(self, name: str, labels: Index) -> Data:
        """The positions that bring `labels` into this order, or None to leave them."""
        if self.labels is None:
            self.labels, self.source = labels, name
        # A wrong length is refused by the check on sizes.
        if len(labels) != len(self.labels) or labels.equals(self.labels):
            return None
        if (order := _order(labels, self.labels)) is None:
            _warn(name, labels, self.source, self.labels)
        return order


def has_labels(values: Data) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


def aligned_table(name: str, values: Data, rows: Axis, columns: Axis) -> Data:
    return columns.columns(name, rows.rows(name, values) if _is_frame(values) else values)


def aligned_limits(variables: Axis, *, G: Data, h: Data, h_lower: Data, A: Data, b: Data) -> dict[str, Data]:
    """The rows A w = b and h_lower ≤ G w ≤ h, as keywords of a `Problem`."""
    inequalities, equalities = Axis(), Axis()
    return {
        "G": aligned_table("G", G, inequalities, variables),
        "h": inequalities.vector("h", h),
        "h_lower": inequalities.vector("h_lower", h_lower),
        "A": aligned_table("A", A, equalities, variables),
        "b": equalities.vector("b", b),
    }


def labels_of(**fields: Axis) -> dict[str, Index] | None:
    """The `labels` of an answer, from the axis of each of its arrays."""
    return {name: axis.labels for name, axis in fields.items() if axis.labels is not None} or None


def with_labels(name: str, values: Data, labels: Index) -> Any:
    """A series, or for a matrix a data frame with labelled columns. To hold labels, pandas must have been imported."""
    pandas = sys.modules["pandas"]
    if values.ndim == 1:
        return pandas.Series(values, index=labels, name=name, copy=True)
    return pandas.DataFrame(values, columns=labels, copy=True)


def _is_frame(values: Data) -> bool:
    return has_labels(values) and values.ndim == 2


def _is_numbering(labels: Index) -> bool:
    pandas = sys.modules["pandas"]
    return isinstance(labels, pandas.RangeIndex) and labels.equals(pandas.RangeIndex(len(labels)))


def _order(labels: Index, wanted: Index) -> Data:
    """Where each of `wanted` is among as many `labels`, or None unless they match one to one."""
    if not (labels.is_unique and wanted.is_unique and labels.nlevels == wanted.nlevels):
        return None
    order = labels.get_indexer(wanted)
    return order if np.array_equal(np.sort(order), np.arange(len(order))) else None


def _warn(name: str, labels: Index, other_name: str, others: Index) -> None:
    known = set(others)
    strangers = [label for label in labels if label not in known]
    reason = f"{strangers[0]!r} is only in the former" if strangers else "some are repeated"
    # The warning points at the caller's line, however deep in the package it arose.
    frame, level = sys._getframe(), 1  # noqa: SLF001
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(
        f"the labels of {name} do not match those of {other_name} ({reason}), so entries are paired by position; "
        "give both the same labels, or pass .to_numpy() if position is what you mean",
        LabelWarning,
        stacklevel=level,
    )
