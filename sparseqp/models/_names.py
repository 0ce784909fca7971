"""Names for the variables and rows of a model's problem, such as `weight[MSFT]`, for explanations and files."""

from __future__ import annotations

from collections.abc import Iterable

from sparseqp._labels import Axis


def entries(axis: Axis, size: int) -> list[str]:
    """The labels as text, or the positions where the labels do not tell entries apart."""
    labels = [] if axis.labels is None else [str(label) for label in axis.labels]
    return labels if len(set(labels)) == len(labels) == size else [str(position) for position in range(size)]


def indexed(stem: str, indices: Iterable[object]) -> list[str]:
    return [f"{stem}[{index}]" for index in indices]
