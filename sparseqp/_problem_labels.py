"""The pandas labels of a problem's arguments, which the problem remembers so that its updates are matched too."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from typing import Any, TypeAlias

from sparseqp._labels import (
    Axis,
    Index,
    any_labels,
    as_labels,
    has_labels,
    is_numbering,
    order_of,
    warn,
    warn_unmatched,
)
from sparseqp._types import Data

# For each dimension of a problem, the labels that each argument gave it, in the problem's order.
Remembered: TypeAlias = dict[str, dict[str, Index]]

# The arguments that run over each dimension, its matrix first. l and u go with the A of OSQP's form.
ARGUMENTS = {
    "variable": ("P", "q", "G", "A", "lb", "ub"),
    "inequality": ("G", "h", "h_lower"),
    "equality": ("A", "b", "l", "u"),
}


def matched(given: dict[str, Data], old: Any = None) -> tuple[dict[str, Data], Remembered | None]:
    """The arguments in one order, and the labels to remember. `old` is the problem that they change."""
    remembered: Remembered | None = None if old is None else vars(old).get("_labels")
    if not any_labels(given.values()):
        return given, remembered
    given, labels = given.copy(), {}
    for dimension, arguments in ARGUMENTS.items():
        names = f"{dimension}_names"
        before = dict((remembered or {}).get(dimension, {}))
        kept = {key: index for key, index in before.items() if key not in given}
        if isinstance(stated := given.get(names, getattr(old, names, None)), Sized) and not isinstance(stated, str):
            kept[names] = as_labels(stated)
        present = [key for key in arguments if given.get(key) is not None]
        axis = _Dimension(kept, before, is_restated=len(present) > 1 and present[0] == arguments[0])
        for key in present:
            given[key] = _aligned(axis, dimension, key, given[key])
        labels[dimension] = {key: index for key, index in (before | axis.held).items() if key != names}
    return given, labels if any(labels.values()) else None


def still_fitting(labels: Remembered, fields: Mapping[str, Any]) -> Remembered:
    """Without the labels of a dimension that has since been resized."""
    n, inequalities, equalities = len(fields["q"]), len(fields["h"]), len(fields["b"])
    sizes = {"variable": (n,), "inequality": (inequalities,), "equality": (equalities, equalities + inequalities)}
    return {
        dimension: {key: index for key, index in held.items() if len(index) in sizes[dimension]}
        for dimension, held in labels.items()
    }


def _aligned(axis: Axis, dimension: str, key: str, values: Data) -> Data:
    if key == "P":
        return axis.square(key, values)
    if key not in ("G", "A"):
        return axis.vector(key, values)
    if dimension == "variable":
        return axis.columns(key, values)
    return axis.rows(key, values) if has_labels(values) and values.ndim == 2 else values


class _Dimension(Axis):
    """Blocks of a problem often come from tables that have nothing to do with each other. So a default index is no
    labels here, and labels that share nothing with the others go by position.

    `held` has the labels of the arguments that stay or were already matched, and `former` those of the old problem.
    """

    def __init__(self, held: dict[str, Index], former: dict[str, Index], is_restated: bool) -> None:
        super().__init__()
        self.held, self._former, self._is_restated = held, former, is_restated

    def unmatched_sides(self, name: str, rows: Index, columns: Index) -> None:
        if rows.isin(columns).any():
            super().unmatched_sides(name, rows, columns)

    def order_for(self, name: str, labels: Index) -> Data:
        order = self._matching_order(name, labels)
        self.held[name] = labels if order is None else labels.take(order)
        return order

    def _matching_order(self, name: str, labels: Index) -> Data:
        held = {key: index for key, index in self.held.items() if len(index) == len(labels)}
        former = {f"the former {key}": index for key, index in self._former.items() if len(index) == len(labels)}
        doubt = None
        for source, wanted in (held | former).items():
            is_default = is_numbering(labels) or is_numbering(wanted)
            if labels.equals(wanted):
                if is_default:
                    continue
                return None
            if set(labels).isdisjoint(wanted) or (order := order_of(labels, wanted)) is None:
                continue
            # With a matrix and its vector both new, the caller may well have moved on to their order.
            if not is_default and (source in held or not self._is_restated):
                return order
            doubt = doubt or source
        if doubt:
            warn(f"the labels of {name} are those of {doubt} in another order, which may or may not be meant")
            return None
        for source, wanted in held.items():
            if not (is_numbering(labels) or is_numbering(wanted)) and not set(labels).isdisjoint(wanted):
                warn_unmatched(name, labels, source, wanted)
                break
        return None
