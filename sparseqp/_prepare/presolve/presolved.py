"""Runs the reductions in rounds, and keeps the way back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sparseqp._base.saddle import find_split, restrict
from sparseqp._prepare.presolve.columns.absolute_values import halve_absolute_values
from sparseqp._prepare.presolve.columns.dominated_columns import fix_dominated_columns
from sparseqp._prepare.presolve.columns.duplicate_columns import fix_duplicate_columns
from sparseqp._prepare.presolve.columns.fixed_columns import fix_columns
from sparseqp._prepare.presolve.columns.free_columns import substitute_free_columns
from sparseqp._prepare.presolve.columns.slack_columns import absorb_slack_columns
from sparseqp._prepare.presolve.forced_cones import flatten_forced_cones
from sparseqp._prepare.presolve.rows.defined_rows import merge_defined_rows
from sparseqp._prepare.presolve.rows.doubleton_rows import DoubletonRows, substitute_doubleton_rows
from sparseqp._prepare.presolve.rows.forcing_rows import drop_forcing_rows
from sparseqp._prepare.presolve.rows.merged_rows import merge_duplicate_rows, merge_singleton_rows
from sparseqp._prepare.presolve.rows.redundant_rows import drop_redundant_rows
from sparseqp._prepare.presolve.work import FEW_NODES, Degrees, Reduction, Work, degrees_of
from sparseqp._prepare.standard import Standard
from sparseqp._types import Csc, Indices, Mask, Saddle, Vector, indices_of

# A round costs a pass over the matrix, so another follows only if this one removed such a share of the nodes.
WORTH_A_ROUND = 0.02
MOST_ROUNDS = 10
# One forcing row can make the next, as from period to period. A link that is left leaves the problem no interior, and
# multipliers that grow along the chain. So chains are followed to their end, for about the cost of ten iterations.
LONGEST_CHAIN = 300


@dataclass
class Rule:
    name: str
    apply: Callable[[Work], Reduction | None]
    is_steady: bool  # new data seldom undo it, and it leaves the matrix alone


FORCING = Rule("forcing rows", drop_forcing_rows, False)
CHAIN_RULES = (
    Rule("singleton rows", merge_singleton_rows, True),
    FORCING,
    Rule("fixed or empty columns", fix_columns, True),
)
RULES = (
    *CHAIN_RULES,
    Rule("absolute values", halve_absolute_values, True),
    Rule("duplicate rows", merge_duplicate_rows, True),
    Rule("defined rows", merge_defined_rows, True),
    Rule("slack columns", absorb_slack_columns, True),
    Rule("redundant rows", drop_redundant_rows, True),
    Rule("dominated columns", fix_dominated_columns, False),
    Rule("duplicate columns", fix_duplicate_columns, False),
    Rule("free columns and their rows", substitute_free_columns, False),
    Rule("doubleton rows and their columns", substitute_doubleton_rows, False),
    Rule("forced cones", flatten_forced_cones, True),
)
# The rules whose rows do the iteration no harm if they stay.
HARMLESS_ROWS = frozenset(("singleton rows", "redundant rows"))


@dataclass
class Presolved:
    reduced: Standard
    is_kept: Mask
    kept: Indices | None  # None if all are
    variables: int  # of the original
    reductions: list[Reduction]
    counts: dict[str, int]  # of the nodes that each rule removed
    counted: Degrees | None = None  # of the original, once updates have begun

    def summary(self) -> str:
        """One line of what was removed, by rule."""
        if not any(self.counts.values()):
            return "removed nothing"
        n, m = self.variables, len(self.is_kept) - self.variables
        columns, rows = n - np.count_nonzero(self.is_kept[:n]), m - np.count_nonzero(self.is_kept[n:])
        by_rule = ", ".join(f"{name} {count:,}" for name, count in self.counts.items() if count)
        return f"removed {columns:,} of {n:,} variables and {rows:,} of {m:,} rows: {by_rule}"

    def trusted_after(self, earlier: Presolved, rules: Sequence[Rule]) -> list[Rule]:
        """Of these rules, the steady ones that an update has not made remove fewer nodes than earlier."""
        undone = {name for name, count in earlier.counts.items() if self.counts.get(name, 0) < count}
        return [rule for rule in rules if rule.is_steady and rule.name not in undone]

    def undo(self, x: Vector, w: Vector, ray: bool = False) -> tuple[Vector, Vector]:
        """An answer to the original from one to the reduced problem; with `ray`, a certificate from a certificate."""
        if self.kept is None:
            return x, w
        full_x, full_w = np.zeros(self.variables), np.zeros(len(self.is_kept))
        full_x.put(self.kept[: len(x)], x)
        full_w.put(self.kept, w)
        for reduction in reversed(self.reductions):
            reduction.undo(full_x, full_w, ray)
        return full_x, full_w

    def reduce_guess(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        """A guess for the reduced problem from one for the original."""
        if self.kept is None:
            return x, w
        x, w = x.copy(), w.copy()
        for reduction in self.reductions:
            reduction.reduce_guess(x, w)
        return x.take(self.kept[: len(self.reduced.q)]), w.take(self.kept)

    def repeat(self, problem: Standard) -> Presolved:
        """The same reductions on a problem with the same matrices."""
        if self.kept is None:
            return Presolved(problem, self.is_kept, None, self.variables, [], {})
        work = Work(problem)
        reductions = [reduction.repeat(work) for reduction in self.reductions]
        reduced = _remainder(work, self.kept, self.reduced.saddle)
        return Presolved(reduced, self.is_kept, self.kept, self.variables, reductions, self.counts)


def unreduced(problem: Standard) -> Presolved:
    return Presolved(problem, np.ones(len(problem.lower), bool), None, len(problem.q), [], {})


def presolve(
    problem: Standard, protected: Mask | None = None, twin: Presolved | None = None, rules: Sequence[Rule] = RULES
) -> Presolved:
    """Protected nodes stay.

    `twin` has the same matrices and kept the protected nodes. It lends its reduced matrix if that is still right.
    """
    variables = len(problem.q)
    counted = None if twin is None else twin.counted or degrees_of(problem.saddle)
    if twin:  # the rules that removed its nodes are likely to do so again, and then no other has anything to do
        work = Work(problem, protected, counted)
        reductions, counts = _reduce(work, [rule for rule in rules if rule.name in twin.counts])
    if not twin or work.removed != len(twin.is_kept) - len(twin.reduced.lower):
        work = Work(problem, protected, counted)
        reductions, counts = _reduce(work, rules)
    if not reductions:
        return unreduced(problem)
    kept = indices_of(work.alive)
    if twin and len(twin.reduced.lower) == len(kept) and _folds(twin.reductions) == _folds(reductions):
        saddle = twin.reduced.saddle
    else:
        K = Csc(len(kept), *restrict(work.K, kept))
        saddle = Saddle(K, find_split(K, int(np.count_nonzero(work.alive[:variables]))))
    return Presolved(_remainder(work, kept, saddle), work.alive, kept, variables, reductions, counts, counted)


def _reduce(work: Work, rules: Sequence[Rule]) -> tuple[list[Reduction], dict[str, int]]:
    reductions: list[Reduction] = []
    counts: dict[str, int] = {}
    for _ in range(MOST_ROUNDS):
        size = work.size - work.removed
        if _sweep(work, rules, reductions, counts) <= max(WORTH_A_ROUND * size, FEW_NODES):
            break
    if FORCING.name in counts:
        for _ in range(LONGEST_CHAIN):
            if not _sweep(work, CHAIN_RULES, reductions, counts):
                break
    return reductions, counts


def _sweep(work: Work, rules: Sequence[Rule], reductions: list[Reduction], counts: dict[str, int]) -> int:
    """Returns how many nodes it removed."""
    before = work.removed
    for rule in rules:
        removed = work.removed
        if reduction := rule.apply(work):
            reductions.append(reduction)
            counts[rule.name] = counts.get(rule.name, 0) + work.removed - removed
    return work.removed - before


def _folds(reductions: list[Reduction]) -> list[bytes]:
    """All that changed the matrix, in a form that can be compared."""
    return [part.tobytes() for each in reductions if isinstance(each, DoubletonRows) for part in each.copies]


def _remainder(work: Work, kept: Indices, saddle: Saddle) -> Standard:
    lower, upper = work.lower.take(kept), work.upper.take(kept)
    upper[len(kept) - (work.size - work.first_conic) :] = np.inf
    return Standard(saddle, work.q.take(kept[: saddle.variables]), lower, upper, work.cones)
