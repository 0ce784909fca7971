"""From a problem to CBF text, which has no names, and no limits but 0."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import scipy.sparse as sp

from sparseqp._errors import InvalidProblem
from sparseqp._io.cbf.domains import CONIC, Domain, turn_of
from sparseqp._problem import Problem
from sparseqp._rows.cones import Cones, codes_of
from sparseqp._rows.kinds import EXPONENTIAL, POWER, SECOND_ORDER
from sparseqp._types import Data, Vector

VERSION = 3
NAMES = {SECOND_ORDER.code: "Q", EXPONENTIAL.code: "EXP", POWER.code: "POW"}


def cbf_lines(problem: Problem) -> Iterator[str]:
    p, n, sign = problem, len(problem.q), -1 if problem.negated else 1
    if p.P.data.any() or p.quadratic_constraints:
        raise InvalidProblem("CBF holds neither a quadratic objective nor quadratic constraints; write .npz instead")
    cones = Cones(sp.csc_array((0, n))) if p.cones is None else p.cones
    exponents, conic, turn = _conic_domains(cones)
    # A bound of 0 is a variable's domain. Any other is a row, as is each side of an inequality.
    lower, upper = np.append(p.h_lower, np.where(p.lb, p.lb, -np.inf)), np.append(p.h, np.where(p.ub, p.ub, np.inf))
    limits = np.column_stack([lower, upper])
    row, side = np.nonzero(limits != [-np.inf, np.inf])
    if not np.isfinite(limits[row, side]).all():
        raise InvalidProblem("CBF cannot hold a lower limit of +inf or an upper one of -inf; write .npz instead")
    sides = sp.csr_array(sp.vstack([p.G, sp.eye_array(n)]))[row]
    A = sp.csr_array(sp.vstack([p.A, sides, turn @ cones.F]))
    b = np.concatenate([-p.b, -limits[row, side], turn @ cones.g])

    yield f"VER\n{VERSION}\n"
    if exponents:
        yield f"\nPOWCONES\n{len(exponents)} {2 * len(exponents)}\n"
        yield from (f"2\n{a!r}\n{1 - a!r}\n" for a in exponents)
    yield f"\nOBJSENSE\n{'MAX' if p.negated else 'MIN'}\n"
    yield from _section("VAR", n, _runs(np.array(["F", "L+", "L-", "L="])[(p.lb == 0) + 2 * (p.ub == 0)].tolist()))
    if len(b):
        yield from _section("CON", len(b), _runs(["L="] * len(p.b) + np.array(["L+", "L-"])[side].tolist()) + conic)
    # A zero is written where nothing else mentions a variable or a row, as `read` distrusts a size without content.
    yield from _vector("OBJACOORD", sign * p.q, np.bincount(A.indices, minlength=n))
    if p.offset:
        yield f"\nOBJBCOORD\n{sign * float(p.offset)!r}\n"
    if A.nnz:
        entries = A.tocoo()
        yield f"\nACOORD\n{A.nnz}\n"
        yield from map("{} {} {!r}\n".format, entries.row.tolist(), entries.col.tolist(), entries.data.tolist())
    yield from _vector("BCOORD", b, np.diff(A.indptr))


def _conic_domains(cones: Cones) -> tuple[list[float], list[str], Data]:
    """The distinct exponents, a line for each cone, and the matrix that puts their rows in CBF's order."""
    numbers: dict[float, int] = {}
    lines, domains = [], []
    for code, size, a in zip(codes_of(cones).tolist(), cones.sizes.tolist(), cones.exponents.tolist(), strict=True):
        name = NAMES[code]
        lines.append(f"@{numbers.setdefault(a, len(numbers))}:{name} {size}\n" if a else f"{name} {size}\n")
        domains.append(Domain(size, turn=CONIC[name][1] if name in CONIC else ()))
    return list(numbers), lines, turn_of(domains).T


def _runs(names: list[str]) -> list[str]:
    return [f"{name} {len(list(run))}\n" for name, run in groupby(names)]


def _section(keyword: str, total: int, domains: list[str]) -> list[str]:
    return [f"\n{keyword}\n{total} {len(domains)}\n", *domains]


def _vector(keyword: str, values: Vector, mentions: Data) -> Iterator[str]:
    if len(at := np.flatnonzero((values != 0) | (mentions == 0))):
        yield f"\n{keyword}\n{len(at)}\n"
        yield from map("{} {!r}\n".format, at.tolist(), (values[at] + 0.0).tolist())
