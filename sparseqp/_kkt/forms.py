"""The forms of the Newton system. Each is a choice of nodes to eliminate before the kernel sees the matrix.

    augmented       none                      [H Cᵀ; C −D]
    reduced         the inequality rows       [H + GᵀD⁻¹G, Aᵀ; A, −D]
    normal_primal   all rows                  H + CᵀD⁻¹C
    normal_dual     all variables             C H⁻¹Cᵀ + D, for a diagonal H

A dense node is never eliminated, as that would join all its neighbours. In a normal form it stays, with a
pivot of the opposite sign.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sparseqp._base.saddle import hessian_diagonal
from sparseqp._base.vectors import dot
from sparseqp._kkt.schur.blocks import find_blocks
from sparseqp._kkt.schur.cliques import count_neighbours
from sparseqp._linsolve.symbolic import NEARLY_FULL
from sparseqp._types import Indices, Mask, Saddle, Vector, indices_of

# A node is dense if the clique of its neighbours alone would outnumber the entries of K this many times,
DENSE_CLIQUE = 1.0
# and has at least this many: smaller cliques cost nothing to speak of.
DENSE_DEGREE = 40
# The reduced form is indefinite and gains nothing from cliques, so it eliminates only rows this short.
SHORT_ROW = 16

# Seconds of assembly for one multiply-add and one visit to an eliminated node, and of a solve for each link and node.
PRODUCT, LINK, CONDENSED_LINK, CONDENSED_NODE = 0.4e-9, 2.5e-9, 1.2e-9, 4e-9
# The same for a multiply-add and a link in a dense block, which BLAS and unindexed loops take.
BLOCK_PRODUCT, BLOCK_LINK, CONDENSED_BLOCK_LINK = 0.05e-9, 0.4e-9, 0.4e-9
# Finding a form's pattern takes this long for each link and each entry, beside one assembly.
SET_UP = 15e-9

# How far the cliques of the eliminated nodes overlap is counted in this many columns.
SAMPLE = 64
# Multiples of this number fall evenly in [0, 1), in step with no period of a pattern.
SPREAD = (np.arange(SAMPLE) * (math.sqrt(5) - 1) / 2) % 1

NONE = np.empty(0, np.int32)


@dataclass
class Form:
    name: str
    kept: Indices
    eliminated: Indices
    folded: Indices
    hard_rows: Indices  # eliminated equalities with nothing folded in, whose pivot is regularisation alone
    sign: float = 1.0  # of the leading pivots
    links: float = 0.0  # entries of the eliminated columns, outside dense blocks
    products: float = 0.0  # their multiply-adds in one assembly
    entries: float = 0.0  # of the lower triangle that is factored; from a sample
    block_links: float = 0.0
    block_products: float = 0.0

    def is_full(self) -> bool:
        """Whether it is likely to need no ordering."""
        return self.entries >= NEARLY_FULL * len(self.kept) * (len(self.kept) + 1) / 2

    def assembly_seconds(self) -> float:
        in_blocks = BLOCK_PRODUCT * self.block_products + BLOCK_LINK * self.block_links
        return PRODUCT * self.products + LINK * self.links + in_blocks

    def condensing_seconds(self) -> float:
        links = CONDENSED_LINK * self.links + CONDENSED_BLOCK_LINK * self.block_links
        return links + CONDENSED_NODE * (len(self.eliminated) + len(self.folded))

    def set_up_seconds(self) -> float:
        return SET_UP * (self.links + self.entries) + self.assembly_seconds()


def augmented(saddle: Saddle) -> Form:
    kept = np.arange(saddle.size, dtype=np.int32)
    return Form("augmented", kept, NONE, NONE, NONE, entries=len(saddle.K.data) / 2 + len(kept))


class Forms:
    """The forms that one pattern allows."""

    def __init__(self, saddle: Saddle, is_equality: Mask) -> None:
        self.saddle, self.is_equality = saddle, is_equality
        n, indptr = saddle.variables, saddle.K.indptr
        self.is_coupled = hessian_diagonal(saddle)[1] > 0
        self.degree: Vector = np.subtract(indptr[1:], indptr[:-1], dtype=np.float64)
        self.degree[:n] = indptr[1 : n + 1] - saddle.split
        self.is_dense = self.degree > max(DENSE_DEGREE, math.sqrt(2 * DENSE_CLIQUE * indptr[-1]))
        self.is_row = np.arange(saddle.size) >= n

    def reduced(self) -> Form:
        eliminated = self.is_row & ~self.is_equality & (self.degree <= SHORT_ROW)
        return self._form("reduced", ~eliminated, eliminated, self.degree)

    def normal_primal(self) -> Form:
        """A variable in one row only, with no neighbour in P, is first folded into that row's pivot."""
        n, is_folded = self.saddle.variables, np.zeros(self.saddle.size, bool)
        is_folded[:n] = (self.degree[:n] == 1) & ~self.is_coupled
        folded = indices_of(is_folded)
        hosts = self.saddle.K.indices[self.saddle.split[folded]]
        degree = self.degree - np.bincount(hosts, minlength=self.saddle.size)
        is_eliminated = self.is_row & ~(self.is_dense & (degree > DENSE_DEGREE))
        form = self._form("normal_primal", ~(is_eliminated | is_folded), is_eliminated, degree)
        is_hard = self.is_equality & is_eliminated & (degree == self.degree)
        form.folded, form.hard_rows = folded, indices_of(is_hard)
        return form

    def normal_dual(self) -> Form:
        """Variables with neighbours in P cannot be eliminated."""
        is_kept = self.is_dense | self.is_row
        is_kept[: self.saddle.variables] |= self.is_coupled
        form = self._form("normal_dual", is_kept, ~is_kept, self.degree)
        form.sign = -1.0
        return form

    def _form(self, name: str, is_kept: Mask, is_eliminated: Mask, degree: Vector) -> Form:
        K, kept, eliminated = self.saddle.K, indices_of(is_kept), indices_of(is_eliminated)
        lengths = degree.take(eliminated)
        links, squares, size = float(lengths.sum()), dot(lengths, lengths), len(kept)
        sample = kept[(SPREAD * size).astype(int)] if size > SAMPLE else kept
        visits, distinct = count_neighbours(K, sample, is_eliminated, len(K.data))
        own = max(len(K.data) / 2 - links - (K.rows - size - len(eliminated)), 0)
        entries = min(size + own + squares / 2 * distinct / max(visits, 1), size * (size + 1) / 2)
        form = Form(name, kept, eliminated, NONE, NONE, links=links, products=(squares + links) / 2, entries=entries)
        return self._with_blocks(form, is_kept, lengths)

    def _with_blocks(self, form: Form, is_kept: Mask, lengths: Vector) -> Form:
        member_start, members, row_start, _ = find_blocks(self.saddle.K, form.eliminated, is_kept)
        if not len(members):
            return form
        heights, loose = np.diff(row_start).astype(np.float64), np.delete(lengths, members)
        areas, links = heights * np.diff(member_start), float(loose.sum())
        form.links, form.products = links, (dot(loose, loose) + links) / 2
        form.block_links, form.block_products = float(areas.sum()), dot(areas, heights + 1) / 2
        return form
