"""CBF's domains, as limits and as our cones."""

from __future__ import annotations

import math
import re
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from sparseqp._io.cbf.lines import Lines
from sparseqp._io.faults import Fault, quoted
from sparseqp._rows.cones import Cones, with_kinds
from sparseqp._rows.kinds import EXPONENTIAL, POWER, SECOND_ORDER, Kind
from sparseqp._types import Data, Vector

LINEAR = {"F": (-math.inf, math.inf), "L+": (0.0, math.inf), "L-": (-math.inf, 0.0), "L=": (0.0, 0.0)}
HALF = math.sqrt(0.5)

Square: TypeAlias = tuple[tuple[float, ...], ...]


class Domain(NamedTuple):
    size: int
    limits: tuple[float, float] = LINEAR["F"]
    kind: Kind | None = None
    turn: Square = ()  # takes its first entries to those of our cone; any others stay
    exponent: float = 0.0


CONIC: dict[str, tuple[Kind, Square]] = {
    "Q": (SECOND_ORDER, ()),
    "QR": (SECOND_ORDER, ((HALF, HALF), (HALF, -HALF))),
    "EXP": (EXPONENTIAL, ((0, 0, 1), (0, 1, 0), (1, 0, 0))),
    "EXP*": (EXPONENTIAL, ((0, -1, 1), (0, 0, -1), (1, 0, 0))),
}


def read_weights(lines: Lines, keyword: str) -> list[list[float]]:
    """Those of the power cones that the file defines."""
    (count, total), start = lines.counts(2, "the numbers of cones and of weights"), lines.number
    lines.require(count + total, f"cones and weights of {keyword}")
    cones: list[list[float]] = []
    for _ in range(count):
        cones.append(weights := [])
        for _ in range(lines.counts(1, "the number of a cone's weights")[0]):
            weights.append(lines.value("a weight"))
            if weights[-1] <= 0:
                raise lines.fault(f"a power cone has the weight {weights[-1]:g}; it must be positive")
    if (found := sum(map(len, cones))) != total:
        raise Fault(f"{total:,} weights are declared, but the cones have {found:,}", start)
    return cones


def read_domains(lines: Lines, things: str, most: int, weights: dict[str, list[list[float]]]) -> list[Domain]:
    (total, count), start = lines.counts(2, f"the numbers of {things} and of domains"), lines.number
    if total > most:
        raise lines.fault(f"{total:,} {things} are declared, far more than the file is long enough to describe")
    lines.require(count, "domains")
    domains = [_domain(lines, weights) for _ in range(count)]
    if (found := sum(domain.size for domain in domains)) != total:
        raise Fault(f"{total:,} {things} are declared, but their domains hold {found:,}", start)
    return domains


def _domain(lines: Lines, weights: dict[str, list[list[float]]]) -> Domain:
    name, word = lines.words(2, "a domain and its size")
    size, exponent = lines.whole(word), 0.0
    if name in LINEAR:
        return Domain(size, LINEAR[name])
    if name in CONIC:
        kind, turn = CONIC[name]
    elif found := re.fullmatch(r"@(\d+):(POW\*?)", name):
        if (index := lines.whole(found[1])) >= len(defined := weights.get(keyword := f"{found[2]}CONES", [])):
            raise lines.fault(f"{quoted(name)} is not among the {len(defined)} cones that {keyword} has defined")
        if len(defined[index]) != 2:
            raise lines.fault(f"{quoted(name)} has {len(defined[index])} weights; only power cones of 2 are supported")
        first, second = defined[index]
        if not 0 < (exponent := first / (first + second)) < 1:
            raise lines.fault(f"the weights of the power cone {quoted(name)} are too far apart")
        kind, turn = POWER, () if found[2] == "POW" else ((1 / exponent, 0), (0, 1 / (1 - exponent)))
    else:
        raise lines.fault(f"the domain {quoted(name)} is not supported")
    if size < (least := max(len(turn), 1)) or size != (kind.rows or size):
        raise lines.fault(f"the {kind.name} cone {name} has size {size}; it needs {kind.rows or f'{least} or more'}")
    return Domain(size, kind=kind, turn=turn, exponent=exponent)


def limits_of(domains: list[Domain]) -> tuple[Vector, Vector]:
    limits = np.array([domain.limits for domain in domains]).reshape(-1, 2)
    lower, upper = limits.repeat([domain.size for domain in domains], axis=0).T
    return lower, upper


def cones_of(domains: list[Domain], rows: Data, shift: Vector) -> Cones:
    """Those among the domains of rows · x + shift."""
    is_conic = np.array([domain.kind is not None for domain in domains], bool).repeat([each.size for each in domains])
    conic, codes = [each for each in domains if each.kind], [each.kind.code for each in domains if each.kind]
    turn, at = turn_of(conic), np.flatnonzero(is_conic)
    cones = Cones(turn @ sp.csr_array(rows)[at], turn @ shift[at], [domain.size for domain in conic])
    return with_kinds(cones, codes, [domain.exponent for domain in conic])


def turn_of(domains: list[Domain]) -> Data:
    """All their turns, as one block-diagonal matrix."""
    starts: dict[Square, list[int]] = {}
    total = 0
    for domain in domains:
        starts.setdefault(domain.turn, []).append(total)
        total += domain.size
    stays, entries = np.ones(total), []
    for turn, own in starts.items():
        at = np.array(own)
        for i, row in enumerate(turn):
            stays[at + i] = 0.0
            entries += [(np.full(len(at), value), at + i, at + j) for j, value in enumerate(row) if value]
    plain = np.flatnonzero(stays)
    values, rows, columns = map(np.concatenate, zip((stays[plain], plain, plain), *entries, strict=True))
    return sp.csr_array((values, (rows, columns)), shape=(total, total))
