"""Finds the rows that stayed when others were added or dropped, and carries their multipliers and names over."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparseqp._rows.two_sided import Layout
from sparseqp._types import Csc, Sparse, Vector

# For each row, its number before the change, or NEW.
Origins: TypeAlias = NDArray[np.intp]
NEW = -1


class Block(NamedTuple):
    """lower ≤ matrix x ≤ upper."""

    matrix: Sparse
    lower: Vector
    upper: Vector


class Constraints(NamedTuple):
    """The rows of a problem; `layout` if they were given in OSQP's form."""

    A: Csc
    b: Vector
    G: Csc
    h_lower: Vector
    h: Vector
    layout: Layout | None

    def equalities(self) -> Block:
        return Block(self.A.to_scipy(), self.b, self.b)

    def inequalities(self) -> Block:
        return Block(self.G.to_scipy(), self.h_lower, self.h)

    def joined(self, layout: Layout) -> Block:
        lower, upper = layout.join(self.b, self.h_lower), layout.join(self.b, self.h)
        return Block(layout.join_matrices(self.A, self.G), lower, upper)


def row_origins(old: Constraints, new: Constraints) -> Origins:
    """Where each row of the new [A; G] stood in the old one."""
    if old.layout and new.layout:
        in_callers_order = _match(old.joined(old.layout), new.joined(new.layout))
        return carried(np.argsort(old.layout.order), in_callers_order[new.layout.order], NEW)
    in_G = _match(old.inequalities(), new.inequalities())
    return np.concatenate([_match(old.equalities(), new.equalities()), np.where(in_G == NEW, NEW, in_G + len(old.b))])


def carried(values: NDArray[Any], origins: Origins, for_new: float) -> NDArray[Any]:
    return np.append(values, for_new)[origins]  # NEW picks the last


def carried_names(names: list[str | None], symbol: str) -> tuple[str, ...] | None:
    """Fills the gaps with the names that messages use, such as G[3], kept distinct from the rest."""
    taken = {name for name in names if name is not None}
    if not taken:
        return None

    def unused(name: str) -> str:
        return unused(name + "_") if name in taken else name

    return tuple(unused(f"{symbol}[{index}]") if name is None else name for index, name in enumerate(names))


def _match(old: Block, new: Block) -> Origins:
    """Pairs rows by coefficients and limits, then by coefficients alone, then by position."""
    before, after = len(old.lower), len(new.lower)
    if before == after:
        return np.arange(after)
    # Equal rows have equal products with a random vector, and others all but never do.
    probe = np.random.default_rng(0).random(min(old.matrix.shape[1], new.matrix.shape[1]))
    origins, is_free = np.full(after, NEW), np.ones(before, bool)
    for old_keys, new_keys in zip(_keys(old, probe), _keys(new, probe), strict=True):
        free, unmatched = np.flatnonzero(is_free), np.flatnonzero(origins == NEW)
        in_old, in_new = _equal_pairs(old_keys[free], new_keys[unmatched])
        origins[unmatched[in_new]], is_free[free[in_old]] = free[in_old], False
    return origins


def _keys(block: Block, probe: Vector) -> tuple[NDArray[Any], ...]:
    coefficients = np.asarray(block.matrix[:, : len(probe)] @ probe)
    limit = np.where(np.isfinite(block.upper), block.upper, np.where(np.isfinite(block.lower), block.lower, 0.0))
    return coefficients + 1j * limit, coefficients, np.arange(len(limit))  # complex numbers sort as pairs


def _equal_pairs(old: NDArray[Any], new: NDArray[Any]) -> tuple[Origins, Origins]:
    """The k-th occurrence of a key in one goes with the k-th in the other."""
    old_order, new_order = np.argsort(old, kind="stable"), np.argsort(new, kind="stable")
    old, new = old[old_order], new[new_order]
    place = np.searchsorted(old, new) + np.arange(len(new)) - np.searchsorted(new, new)
    is_found = place < np.searchsorted(old, new, side="right")
    return old_order[place[is_found]], new_order[is_found]
