"""Chooses how updates are multiplied, by what the processor can run."""

from __future__ import annotations

from typing import NamedTuple

from sparseqp._base.blas import load_blas
from sparseqp._linsolve.supernodal import by_octets, by_quads

# A slice has at least so many rows, as each packs the columns of its updates anew. BLAS packs them twice more.
LEAST_SLICE, LEAST_SLICE_FOR_BLAS = 64, 192


class Multiplier(NamedTuple):
    subtraction: int  # the address of a `Subtraction`
    least_slice: int
    uses_blas: bool = False


def in_octets() -> Multiplier:
    return Multiplier(by_octets.SUBTRACTION, LEAST_SLICE)


def in_quads() -> Multiplier:
    return Multiplier(by_quads.SUBTRACTION, LEAST_SLICE)


def in_blas() -> Multiplier:
    load_blas()  # late, with the kernel that calls it, as that takes longer than a small solve
    from sparseqp._linsolve.supernodal import by_blas

    return Multiplier(by_blas.SUBTRACTION, LEAST_SLICE_FOR_BLAS, uses_blas=True)


def fastest_multiplier() -> Multiplier:
    if by_octets.IS_SUPPORTED:
        return in_octets()
    return in_quads() if by_quads.FILLS_REGISTERS else in_blas()
