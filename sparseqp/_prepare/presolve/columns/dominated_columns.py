"""Variables that are best at one bound whatever the others do (dual fixing).

A row with one limit has a multiplier of known sign, and a singleton column with an infinite bound limits it further.
If the reduced cost P x + q + Cᵀw at a bound points out of the box for all such w, the variable is fixed there.
The singleton columns stay, so any answer has such a w; so has a certificate, with 0 for each finite limit on w.
"""

from __future__ import annotations

from sparseqp._prepare.presolve.columns.fixed_columns import FixedColumns, fix_at_bounds
from sparseqp._prepare.presolve.implications import dominated
from sparseqp._prepare.presolve.work import Work


def fix_dominated_columns(work: Work) -> FixedColumns | None:
    columns, values = dominated(
        work.saddle, work.removable, work.alive, work.in_C, work.in_P, work.curvature, work.q, work.lower, work.upper
    )
    return fix_at_bounds(work, columns, values)
