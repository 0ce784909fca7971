"""Many scenarios of one problem."""

from sparseqp._batch.entry import solve_many

__all__ = ["solve_many"]
