"""Keeps a second caller out of an object whose buffers the first is using."""

from __future__ import annotations

from threading import Lock


class Turn:
    """Waiting would not help: two threads would solve each other's updates, and a callback would wait for ever."""

    def __init__(self) -> None:
        self._lock = Lock()

    def take(self) -> Lock:
        """For a `with` statement. That takes and frees the lock itself, so Ctrl-C cannot leave it held."""
        if self._lock.locked():
            raise RuntimeError(
                "this Solver is busy with a call from another thread, or with the solve that runs this callback; "
                "give each thread a Solver of its own, or use solve_many"
            )
        return self._lock

    def __reduce__(self) -> tuple[type[Turn], tuple[()]]:
        return Turn, ()
