"""Rank 0's orders, and the loop in which the other ranks follow them."""

from __future__ import annotations

import itertools
import signal
import socket
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from time import perf_counter, sleep
from typing import Any

from sparseqp._base.machine import usable_memory
from sparseqp._linsolve.mumps.caller import CALLER
from sparseqp._linsolve.mumps.failures import SharedFailure, together, unwrapped
from sparseqp._linsolve.mumps.library import load_mpi, load_mumps
from sparseqp._linsolve.mumps.share import Matrix, Share

# MPI's own waits keep a core busy. Ours sleep, each time for this share of the wait so far, up to so many seconds.
NAP_SHARE, LONGEST_NAP = 0.05, 0.01
OUTLIVED = "the ranks that held this solver's factor have left sparseqp.mpi.workers(); make a new Solver"


class Order(IntEnum):
    """The tags of rank 0's messages."""

    OPEN = 1
    FACTOR = 2
    CANCEL = 3
    SOLVE = 4
    CLOSE = 5
    LEAVE = 6


class Ranks:
    """The processes that share factors, each of which has a key. On rank 0, only `CALLER` calls the methods."""

    def __init__(self, comm: Any) -> None:
        self._comm, self._shares, self._has_left = comm, dict[int, Share](), False
        self.size: int = comm.size
        self.keys, self._followers = itertools.count(), range(1, 1 if comm.rank else comm.size)
        self._neighbours = comm.allgather(host := socket.gethostname()).count(host)

    def open(self, key: int, memory: float | None, scratch: str | None, matrix: Matrix | None = None) -> None:
        """With no limit on `memory`, the ranks of a machine share its memory evenly."""
        with self._ordered(Order.OPEN, key, memory, scratch):
            self._shares[key] = Share(self._comm, memory or usable_memory() / self._neighbours, scratch, matrix)

    def factor(self, key: int, is_cancelled: Callable[[], bool]) -> int | None:
        is_passed_on = False

        def pass_on() -> bool:
            nonlocal is_passed_on
            if not is_passed_on and is_cancelled():
                self._order(Order.CANCEL)
                is_passed_on = True
            return is_passed_on

        with self._ordered(Order.FACTOR, key):
            return self._shares[key].factor(pass_on)

    def solve(self, key: int) -> None:
        with self._ordered(Order.SOLVE, key):
            self._shares[key].solve()

    def close(self, key: int) -> None:
        if key in self._shares:
            self._order(Order.CLOSE, key)
            self._shares.pop(key).close()

    def leave(self) -> None:
        self._order(Order.LEAVE)
        self._has_left = True
        while self._shares:
            self._shares.pop(min(self._shares)).close()
        self._comm.Free()

    def serve(self) -> None:
        """What any rank but 0 does, until it is told to leave."""
        status = load_mpi().Status()
        actions: dict[int, Callable[..., object]] = {
            Order.OPEN: self.open,
            Order.FACTOR: lambda key: self.factor(key, lambda: self._comm.Iprobe(0, Order.CANCEL)),
            Order.CANCEL: lambda: None,  # the factorization that it was meant for is over
            Order.SOLVE: self.solve,
            Order.CLOSE: self.close,
            Order.LEAVE: self.leave,
        }
        while not self._has_left:
            _wait_until(lambda: self._comm.Iprobe(0))
            arguments = self._comm.recv(source=0, status=status)
            with suppress(SharedFailure):  # rank 0 reports it
                actions[status.tag](*arguments)

    @contextmanager
    def _ordered(self, order: Order, *arguments: object) -> Iterator[None]:
        self._order(order, *arguments)
        with _all_or_none(self._comm):
            yield

    def _order(self, order: Order, *arguments: object) -> None:
        if self._has_left:
            raise RuntimeError(OUTLIVED)
        for rank in self._followers:
            self._comm.send(arguments, rank, order)


_blocks: list[Ranks] = []


def current_ranks() -> Ranks:
    """Those of the innermost block of `working_together`, or else this process alone."""
    if not _blocks:
        load_mumps()
        _blocks.append(Ranks(load_mpi().COMM_SELF))
    return _blocks[-1]


@contextmanager
def working_together(given: Any) -> Iterator[bool]:
    given = load_mpi().COMM_WORLD if given is None else given
    _wait_until(given.Ibarrier().Test)
    with unwrapped():
        together(given, load_mumps)
    ranks = Ranks(given.Dup())  # so that no message of the caller's is taken for an order
    if given.rank:
        with _deaf_to_ctrl_c(), _all_or_none(given):
            ranks.serve()
        yield False
        return
    _blocks.append(ranks)
    try:
        yield True
    finally:
        _blocks.remove(ranks)
        CALLER.finalize(ranks.leave)


@contextmanager
def _all_or_none(comm: Any) -> Iterator[None]:
    """An error that one rank meets alone ends them all, as the others would wait for it for ever."""
    try:
        yield
    except BaseException as error:
        if comm.size > 1 and not isinstance(error, SharedFailure):
            traceback.print_exc()
            sys.stderr.flush()
            comm.Abort(1)
        raise


def _wait_until(has_happened: Callable[[], bool]) -> None:
    start = perf_counter()
    while not has_happened():
        sleep(min(NAP_SHARE * (perf_counter() - start), LONGEST_NAP))


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Some launchers pass it to every rank. It is for rank 0 to answer."""
    previous = None
    with suppress(ValueError):  # only the main thread hears signals
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        if previous is not None:
            signal.signal(signal.SIGINT, previous)
