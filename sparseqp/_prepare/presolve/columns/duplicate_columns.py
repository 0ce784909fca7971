"""Linear columns that are a multiple of a cheaper one which never runs out.

In a class of columns ratio · c, each reduced cost is q + ratio · t, with t = cᵀw. A member that may rise or fall for
ever limits t, and stays. Another whose reduced cost has one sign for all such t is fixed at the bound that it favours.
"""

from __future__ import annotations

from sparseqp._prepare.presolve.columns.fixed_columns import FixedColumns, fix_at_bounds
from sparseqp._prepare.presolve.graph import parallel_columns
from sparseqp._prepare.presolve.implications import dearer
from sparseqp._prepare.presolve.work import Work


def fix_duplicate_columns(work: Work) -> FixedColumns | None:
    columns, twins, ratios = parallel_columns(work.saddle, work.alive, work.in_C, work.in_P, work.curvature)
    if not len(columns):
        return None
    columns, values = dearer(columns, twins, ratios, work.removable, work.q, work.lower, work.upper)
    return fix_at_bounds(work, columns, values)
