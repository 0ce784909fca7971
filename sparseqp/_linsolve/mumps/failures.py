"""Errors that all ranks meet at the same step. After one of these they are still in step, and can go on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class SharedFailure(Exception):
    """Its one argument is the error for the user."""


def together(comm: Any, step: Callable[[], object]) -> None:
    """Takes a step that may fail on some ranks. Then it fails on all, so that none waits for another."""
    failure = None
    try:
        step()
    except Exception as error:
        failure = error
    for rank, each in enumerate(comm.allgather(failure)):
        if each is not None:
            if rank:
                each.add_note(f"on rank {rank}")
            raise SharedFailure(each)


@contextmanager
def unwrapped() -> Iterator[None]:
    try:
        yield
    except SharedFailure as failure:
        raise failure.args[0] from None
