"""CHOLMOD's ordering and symbolic analysis."""

from __future__ import annotations

from time import perf_counter

from sparseqp._linsolve.cholmod import native
from sparseqp._linsolve.cholmod.solver import analysed
from sparseqp._linsolve.protocol import Tally
from sparseqp._linsolve.symbolic import SymbolicFactor, symbolic_of_tree
from sparseqp._types import Csc


def analyse(lower: Csc, ordering: str, tally: Tally) -> SymbolicFactor:
    """The symbolic factor of a lower triangle, in the order of "amd" or "metis"."""
    tally.check_set_up_time()
    start = perf_counter()
    tree = native.tree_by_amd(lower) if ordering == "amd" and native.IS_CHECKED else analysed(lower, ordering).tree()
    tally.seconds["cholmod"] += perf_counter() - start
    return symbolic_of_tree(lower, *tree)
