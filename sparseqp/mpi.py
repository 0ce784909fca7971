"""One problem over many processes, with `kernel="mumps"`. It needs the extra `mpi`."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

from sparseqp._linsolve.mumps.ranks import working_together

__all__ = ["workers"]


def workers(comm: Any = None) -> AbstractContextManager[bool]:
    """A block in which `kernel="mumps"` shares its factors among the ranks of an mpi4py communicator.

    Every rank must enter it; the communicator is by default the world. Rank 0 gets True at once. The others serve it
    until it leaves the block or fails, and only then get False. A `Solver` made inside cannot solve afterwards.
    """
    return working_together(comm)
