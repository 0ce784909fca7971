"""pandas labels: arguments that run over the same things are brought into one order.

pandas is never imported here. If the caller has not imported it, no argument can have labels.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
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
        if is_numbering(rows):
            rows = columns
        elif is_numbering(columns):
            columns = rows
        if not rows.equals(columns):
            if (order := order_of(columns, rows)) is None:
                self.unmatched_sides(name, rows, columns)
            else:
                values = values.take(order, axis=1)
        order = self.order_for(name, rows)
        return values if order is None else values.iloc[order, order]

    def unmatched_sides(self, name: str, rows: Index, columns: Index) -> None:
        warn_unmatched(f"the columns of {name}", columns, "its rows", rows)

    def holdings(self, name: str, values: Data) -> tuple[Data, dict[Any, float]]:
        """Amounts of a set that may differ from this one: 0 for what they lack, and apart, what they hold besides."""
        series = values.squeeze(axis=int(values.shape[1] == 1)) if _is_frame(values) else values
        if self.labels is None or not has_labels(series) or series.ndim != 1:
            return self.vector(name, values), {}
        labels = series.index
        if not _are_comparable(labels, self.labels) or not (is_known := labels.isin(self.labels)).any():
            return self.vector(name, values), {}
        return series.reindex(self.labels, fill_value=0.0), dict(series[~is_known].items())

    def _aligned(self, name: str, values: Data, axis: int) -> Data:
        order = self.order_for(name, values.axes[axis])
        return values if order is None else values.take(order, axis=axis)

    def order_for(self, name: str, labels: Index) -> Data:
        """The positions that bring `labels` into this order, or None to leave them."""
        if self.labels is None:
            self.labels, self.source = labels, name
        # A wrong length is refused by the check on sizes.
        if len(labels) != len(self.labels) or labels.equals(self.labels):
            return None
        if (order := order_of(labels, self.labels)) is None:
            warn_unmatched(name, labels, self.source, self.labels)
        return order


def has_labels(values: Data) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


def any_labels(arguments: Iterable[Data]) -> bool:
    if (pandas := sys.modules.get("pandas")) is None:
        return False
    kinds = pandas.Series, pandas.DataFrame
    return any(isinstance(values, kinds) for values in arguments)


def as_labels(names: Any) -> Index:
    return sys.modules["pandas"].Index(list(names))


def aligned_table(name: str, values: Data, rows: Axis, columns: Axis) -> Data:
    return columns.columns(name, rows.rows(name, values) if _is_frame(values) else values)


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


def is_numbering(labels: Index) -> bool:
    pandas = sys.modules["pandas"]
    return isinstance(labels, pandas.RangeIndex) and labels.equals(pandas.RangeIndex(len(labels)))


def _are_comparable(labels: Index, others: Index) -> bool:
    return bool(labels.is_unique and others.is_unique and labels.nlevels == others.nlevels)


def order_of(labels: Index, wanted: Index) -> Data:
    """Where each of `wanted` is among as many `labels`, or None unless they match one to one."""
    if not _are_comparable(labels, wanted):
        return None
    order = labels.get_indexer(wanted)
    return order if np.array_equal(np.sort(order), np.arange(len(order))) else None


def warn_unmatched(name: str, labels: Index, other_name: str, others: Index) -> None:
    known = set(others)
    strangers = [label for label in labels if label not in known]
    reason = f"{strangers[0]!r} is only in the former" if strangers else "some are repeated"
    warn(f"the labels of {name} do not match those of {other_name} ({reason})")


def warn(doubt: str) -> None:
    # The warning points at the caller's line, however deep in the package it arose.
    frame, level = sys._getframe(), 1  # noqa: SLF001
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(
        f"{doubt}, so entries are paired by position; "
        "give both the same labels, or pass .to_numpy() if position is what you mean",
        LabelWarning,
        stacklevel=level,
    )
