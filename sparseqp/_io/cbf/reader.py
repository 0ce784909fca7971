"""From CBF text to a problem."""

from __future__ import annotations

import re

import numpy as np
import scipy.sparse as sp

from sparseqp._io.cbf.domains import Domain, cones_of, limits_of, read_domains, read_weights
from sparseqp._io.cbf.lines import Lines
from sparseqp._io.faults import Fault, Note, integrality_fault, quoted
from sparseqp._problem import Problem
from sparseqp._types import Data, Positions, Vector

NEWEST_VERSION = 4
SEMIDEFINITE = ("PSDVAR", "PSDCON", "OBJFCOORD", "FCOORD", "HCOORD", "DCOORD")
# What each list of entries is indexed by.
COORDINATES = {"OBJACOORD": ("VAR",), "ACOORD": ("CON", "VAR"), "BCOORD": ("CON",), "INT": ("VAR",)}
# A variable or row that matters takes several bytes. One is allowed for each byte of the file, and this many more.
UNMENTIONED = 100_000


def looks_like_cbf(data: bytes) -> bool:
    return (first := re.search(rb"(?m)^[ \t]*[^#\s].*", data)) is not None and first[0].strip() == b"VER"


def read_cbf(data: bytes, name: str, relax: bool, notes: list[Note]) -> Problem:
    content = _Content(Lines(data), len(data) + UNMENTIONED, relax, notes)
    if "VAR" not in content.domains or "OBJSENSE" not in content.seen:
        raise Fault(f"there is no {'OBJSENSE' if 'VAR' in content.domains else 'VAR'}; the file may be truncated")
    variables, rows, sign = content.domains["VAR"], content.domains.get("CON", []), -1 if content.negated else 1
    (lb, ub), (lower, upper) = limits_of(variables), limits_of(rows)
    A, b = content.matrix(len(lower), len(lb)), content.vector("BCOORD", len(lower))
    equal, limited = np.flatnonzero(lower == upper), np.flatnonzero(np.isfinite(lower) != np.isfinite(upper))
    return Problem(
        None,
        sign * content.vector("OBJACOORD", len(lb)),
        A[limited],
        (upper - b)[limited],
        A[equal],
        0.0 - b[equal],
        lb,
        ub,
        h_lower=(lower - b)[limited],
        offset=sign * content.offset,
        cones=cones_of(variables + rows, sp.vstack([sp.eye_array(len(lb)), A]), np.append(np.zeros(len(lb)), b)),
        negated=content.negated,
        name=name,
    )


class _Content:
    """What the keywords say. `most` bounds the numbers of variables and of rows."""

    def __init__(self, lines: Lines, most: int, relax: bool, notes: list[Note]) -> None:
        self._lines, self._most, self._relax, self.negated, self.offset = lines, most, relax, False, 0.0
        self.seen: set[str] = set()
        self.domains: dict[str, list[Domain]] = {}
        self._weights: dict[str, list[list[float]]] = {}
        self._entries: dict[str, tuple[Positions, Vector]] = {}
        while lines.left:
            (keyword,) = lines.words(1, "a keyword")
            if keyword in self.seen or not (self.seen or keyword == "VER"):
                raise lines.fault(f"{keyword} comes twice" if self.seen else "a CBF file begins with VER")
            if keyword == "CHANGE":
                notes.append(Note("the file holds a sequence of problems, and only the first is read", lines.number))
                break
            self._read(keyword)
            self.seen.add(keyword)

    def _read(self, keyword: str) -> None:
        lines = self._lines
        if keyword == "VER":
            if not 1 <= (version := lines.counts(1, "the version")[0]) <= NEWEST_VERSION:
                raise lines.fault(f"it is in version {version} of CBF, and sparseqp reads 1 to {NEWEST_VERSION}")
        elif keyword == "OBJSENSE":
            if (sense := lines.words(1, "MIN or MAX")[0]) not in ("MIN", "MAX"):
                raise lines.fault(f"expected MIN or MAX, not {quoted(sense)}")
            self.negated = sense == "MAX"
        elif keyword in ("POWCONES", "POW*CONES"):
            self._weights[keyword] = read_weights(lines, keyword)
        elif keyword in ("VAR", "CON"):
            things = "variables" if keyword == "VAR" else "rows"
            self.domains[keyword] = read_domains(lines, things, self._most, self._weights)
        elif keyword == "OBJBCOORD":
            self.offset = lines.value("the constant of the objective")
        elif keyword in COORDINATES:
            self._read_entries(keyword)
        elif keyword in SEMIDEFINITE:
            raise lines.fault(f"semidefinite cones ({keyword}) are not supported; Clarabel, SCS and MOSEK take them")
        else:
            raise lines.fault(f"expected a keyword, not {quoted(keyword)}; a count above may be too small")

    def _read_entries(self, keyword: str) -> None:
        lines, start = self._lines, self._lines.number
        if missing := [each for each in COORDINATES[keyword] if each not in self.domains]:
            raise lines.fault(f"{keyword} must come after {missing[0]}")
        shape = tuple(sum(domain.size for domain in self.domains[each]) for each in COORDINATES[keyword])
        indices, _ = self._entries[keyword] = lines.entries(keyword, shape, has_values=keyword != "INT")
        if keyword == "INT" and indices.size and not self._relax:
            raise integrality_fault(f"x[{indices[0, 0]}]", start)

    def vector(self, keyword: str, size: int) -> Vector:
        vector = np.zeros(size)
        if keyword in self._entries:
            indices, values = self._entries[keyword]
            vector[indices[0]] = values
        return vector

    def matrix(self, *shape: int) -> Data:
        indices, values = self._entries.get("ACOORD", (np.empty((2, 0), np.intp), np.empty(0)))
        return sp.csr_array((values, (indices[0], indices[1])), shape=(shape[0], shape[1]))
