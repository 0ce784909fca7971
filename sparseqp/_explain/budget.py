"""The time that a search may take."""

from __future__ import annotations

from time import perf_counter

from sparseqp._api import solve
from sparseqp._errors import MemoryLimitError
from sparseqp._problem import Problem
from sparseqp._result import Interrupted, Result

# Dropping limits one by one seeks out sets that are feasible only far away, and those have a proof to the
# usual tolerance. So a smaller set is taken only on a proof that is good to nearly the rounding error.
STRICT_PROOF = 1e-12


class Budget:
    def __init__(self, seconds: float | None) -> None:
        self._deadline = None if seconds is None else perf_counter() + seconds

    def is_spent(self) -> bool:
        return self._deadline is not None and perf_counter() >= self._deadline

    def solve(self, problem: Problem) -> Result | None:
        """Solve in the time that is left; None if there is no room in memory."""
        left = None if self._deadline is None else max(self._deadline - perf_counter(), 0.0)
        try:
            return solve(problem, time_limit=left, eps_infeasible=STRICT_PROOF)
        except MemoryLimitError:
            return None
        except Interrupted:
            raise KeyboardInterrupt from None  # Its iterate belongs to no problem of the user's.
