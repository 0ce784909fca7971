"""How much a factor may hold, and the error when it would hold more."""

from __future__ import annotations

import numpy as np

from sparseqp._base.machine import usable_memory
from sparseqp._errors import MemoryLimitError
from sparseqp._linsolve.protocol import Budget
from sparseqp._settings import Settings
from sparseqp._types import Csc, Vector

# A factor this small fits anywhere, so the machine is not asked.
HARMLESS_BYTES = 2**26
# A preconditioner has at most this many times the nonzeros of the Newton system, each counted in one triangle.
PRECONDITIONER_FILL = 3


def memory_limit(settings: Settings) -> float:
    return settings.memory_limit or usable_memory()


def fits(size: int, settings: Settings) -> bool:
    return (settings.memory_limit is None and size <= HARMLESS_BYTES) or size <= memory_limit(settings)


def budget_for(K: Csc, diagonal: Vector, settings: Settings) -> Budget:
    """Whatever form the system of K takes. `diagonal` holds the entries that K has there."""
    triangle = (len(K.data) - int(np.count_nonzero(diagonal))) // 2 + K.rows
    return Budget(PRECONDITIONER_FILL * triangle, memory_limit(settings))


def require_room(size: int, nonzeros: int, is_complete: bool, settings: Settings) -> None:
    if fits(size, settings):
        return
    ways_out = [
        "raise memory_limit",
        *(
            ['try kernel="iterative", which needs no complete factor']
            if is_complete and settings.kernel != "auto"
            else []
        ),
        'use kernel="mumps", which spreads the factor over MPI ranks, or keeps it on disk with scratch=FOLDER',
        "or state the problem with less coupling",
    ]
    what = (
        f"the factor is predicted to hold {nonzeros:,} nonzeros in"
        if is_complete
        else "even with no factor, a solve needs"
    )
    raise MemoryLimitError(
        f"{what} {size:,} bytes, over the memory limit of {memory_limit(settings):,.0f} bytes; " + "; ".join(ways_out)
    )
