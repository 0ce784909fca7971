"""Our own format: a NumPy archive of plain arrays, with no pickle. docs/files.md lists its keys."""

from __future__ import annotations

import io
import json
import math
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any, BinaryIO

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp import _inputs as inputs
from sparseqp._fields import quadrics_of
from sparseqp._io.default_names import CONE_NAMES, NAME_FIELDS
from sparseqp._io.faults import Fault, Note, listed
from sparseqp._io.packing import LARGEST_FILE, too_large
from sparseqp._problem import Problem
from sparseqp._rows.cones import Cones, codes_of, other_kinds, with_kinds
from sparseqp._rows.quadratic import QuadraticConstraint, unstacked
from sparseqp._rows.quadrics import Quadrics, Terms
from sparseqp._types import Data

# A problem is written in the first version that holds it, so that earlier releases open all that they can solve.
VERSIONS = WITHOUT_CONES, WITH_CONES, WITH_KINDS, STACKED = 1, 2, 3, 4
# Before they were stacked, each quadratic constraint had arrays as long as x. Up to this many are still written so.
FEW_QUADRATICS = 32
VERSION_KEY = "sparseqp_version"
VECTORS = ("q", "h", "b", "lb", "ub", "h_lower", "offset")
MATRIX_PARTS = ("data", "indices", "indptr")


def write_npz(problem: Problem, file: BinaryIO) -> None:
    arrays: dict[str, Any] = {VERSION_KEY: WITHOUT_CONES, "negated": problem.negated}
    arrays |= {key: getattr(problem, key) for key in VECTORS}
    matrices = {"P": problem.P, "G": problem.G, "A": problem.A}
    # NumPy's own strings are all as wide as the longest, and lose trailing zeros.
    names = {key: getattr(problem, key) for key in ("name", *NAME_FIELDS)}
    names["quadratic_names"] = [constraint.name for constraint in problem.quadratic_constraints]
    if (cones := problem.cones) is not None:
        arrays |= {VERSION_KEY: WITH_CONES, "cone_g": cones.g, "cone_sizes": cones.sizes}
        matrices["cone_F"], names[CONE_NAMES] = cones.F, cones.names
        if other_kinds(cones) or len(problem.quadratic_constraints) > FEW_QUADRATICS:
            arrays |= {VERSION_KEY: WITH_KINDS, "cone_kinds": codes_of(cones), "cone_exponents": cones.exponents}
    if len(problem.quadratic_constraints) > FEW_QUADRATICS:
        quadrics = quadrics_of(problem)
        arrays |= {f"quadratic_P_{part}": array for part, array in quadrics.terms()._asdict().items()}
        arrays |= {VERSION_KEY: STACKED, "quadratic_upper": quadrics.upper}
        matrices["quadratic_q"] = quadrics.rows(quadrics.q)
    else:
        for index, constraint in enumerate(problem.quadratic_constraints):
            matrices[f"quadratic{index}_P"] = constraint.P
            arrays |= {f"quadratic{index}_q": constraint.q, f"quadratic{index}_upper": constraint.upper}
    arrays |= {f"{key}_{part}": getattr(M, part) for key, M in matrices.items() for part in MATRIX_PARTS}
    np.savez_compressed(file, names=np.frombuffer(json.dumps(names).encode(), np.uint8), **arrays)


def read_npz(data: bytes, notes: list[Note]) -> Problem:
    archive = _Archive(data)
    names = archive.names()
    # Zeros pack a thousandfold, so the declared lengths must agree before any array is unpacked.
    n = archive.length("q")
    lengths = {"lb": n, "ub": n, "P_indptr": n + 1, "h_lower": archive.length("h"), "offset": 1}
    for key, length in lengths.items():
        archive.require(key, length)
    constraints = _quadratic_constraints(archive, n, names["quadratic_names"])
    has_cones = "cone_g" in archive.unread if archive.version == STACKED else archive.version >= WITH_CONES
    fields: dict[str, Any] = {key: archive[key] for key in VECTORS}
    fields |= {key: names.get(key) for key in NAME_FIELDS}
    problem = Problem(
        P=archive.matrix("P", n, n),
        G=archive.matrix("G", fields["h"].size, n),
        A=archive.matrix("A", fields["b"].size, n),
        cones=_cones(archive, n, names.get(CONE_NAMES)) if has_cones else None,
        quadratic_constraints=constraints,
        negated=bool(archive.number("negated")),
        name=names.get("name", ""),
        **fields,
    )
    if archive.unread:
        notes.append(Note(f"the problem leaves out {listed(sorted(archive.unread))}, which sparseqp did not write"))
    return problem


def _quadratic_constraints(archive: _Archive, n: int, names: list[Any]) -> Sequence[QuadraticConstraint]:
    if archive.version < STACKED:
        return [
            QuadraticConstraint(
                archive.matrix(f"quadratic{index}_P", n, n),
                archive.vector(f"quadratic{index}_q", n),
                archive.number(f"quadratic{index}_upper"),
                name=name,
            )
            for index, name in enumerate(names)
        ]
    *places, data = (
        archive.vector(f"quadratic_P_{part}", archive.length("quadratic_P_data")) for part in Terms._fields
    )
    for indices, size in zip(places, (len(names), n, n), strict=True):
        if indices.dtype.kind not in "iu" or ((indices < 0) | (indices >= size)).any():
            raise Fault("quadratic_P has corrupt index arrays")
    terms = Terms._make([*(indices.astype(np.int64) for indices in places), data.astype(float)])
    slopes = inputs.matrix("quadratic_q", archive.matrix("quadratic_q", len(names), n)).to_scipy()
    return unstacked(
        Quadrics.of_terms(terms, slopes, archive.vector("quadratic_upper", len(names)).astype(float)), names
    )


def _cones(archive: _Archive, variables: int, names: Any) -> Cones:
    rows = archive.length("cone_g")
    if archive.length("cone_sizes") > rows:
        raise Fault("there are more cones than rows in them")
    if (total := (sizes := archive["cone_sizes"]).sum()) != rows:
        raise Fault(f"the cones' sizes add up to {total}, but they have {rows} rows")
    cones = Cones(archive.matrix("cone_F", rows, variables), archive["cone_g"], sizes, names=names)
    if archive.version < WITH_KINDS:
        return cones
    return with_kinds(cones, archive.vector("cone_kinds", len(cones)), archive.vector("cone_exponents", len(cones)))


class _Archive:
    """Reads arrays by key. zipfile and NumPy raise many classes of error on damage, so all are caught."""

    def __init__(self, data: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except Exception as error:
            raise Fault(f"it is not a readable .npz archive, and may be truncated ({error})") from None
        if sum(member.file_size for member in self._zip.infolist()) > LARGEST_FILE:
            raise too_large()
        self.unread = {name.removesuffix(".npy") for name in self._zip.namelist()}
        if f"{VERSION_KEY}.npy" not in self._zip.namelist():
            raise Fault("this archive was not written by sparseqp.write; if it is a zipped model, unpack it")
        self.version = self.number(VERSION_KEY)
        if self.version not in VERSIONS:
            advice = "upgrade sparseqp" if self.version > max(VERSIONS) else "the file is damaged"
            raise Fault(
                f"it is in version {self.version:g} of the .npz format, "
                f"and this sparseqp reads up to {max(VERSIONS)}; {advice}"
            )

    @contextmanager
    def _opened(self, key: str) -> Iterator[tuple[IO[bytes], int, np.dtype[Any]]]:
        """The member past its header, with the length and the type that it declares."""
        try:
            with self._zip.open(f"{key}.npy") as member:
                np.lib.format.read_magic(member)
                shape, _, dtype = np.lib.format.read_array_header_1_0(member)
                if dtype.kind not in "biuf" or len(shape) > 1:
                    raise ValueError("it is not a number or a vector of numbers")
                if member.tell() + math.prod(shape) * dtype.itemsize != self._zip.getinfo(member.name).file_size:
                    raise ValueError("its size is not the one declared")
                yield member, math.prod(shape), dtype
        except MemoryError:
            raise
        except Exception as error:
            raise Fault(f"the array {key!r} is missing or damaged ({error})") from None

    def __getitem__(self, key: str) -> NDArray[Any]:
        self.unread.discard(key)
        with self._opened(key) as (member, length, dtype):
            return np.frombuffer(member.read(length * dtype.itemsize), dtype, length).astype(dtype.newbyteorder("="))

    def length(self, key: str) -> int:
        with self._opened(key) as (_, length, _):
            return length

    def require(self, key: str, length: int) -> None:
        if (found := self.length(key)) != length:
            raise Fault(f"{key} has {found} entries; it needs {length}")

    def vector(self, key: str, length: int) -> NDArray[Any]:
        self.require(key, length)
        return self[key]

    def number(self, key: str) -> float:
        return float(self.vector(key, 1)[0])

    def matrix(self, key: str, rows: int, columns: int) -> Data:
        starts = self.vector(f"{key}_indptr", columns + 1)
        if not starts[-1] == self.length(f"{key}_data") == self.length(f"{key}_indices"):
            raise Fault(f"{key} has corrupt index arrays")
        data, places = self[f"{key}_data"], (self[f"{key}_indices"], starts)
        indices, indptr = (array.astype(np.int64) if array.dtype.kind in "iu" else array for array in places)
        # Set directly, as SciPy's constructor would cast and trim bad indices. Problem checks them.
        matrix: Any = sp.csc_array((rows, columns))
        matrix.data, matrix.indices, matrix.indptr = data, indices, indptr
        return matrix

    def names(self) -> dict[str, Any]:
        try:
            names = json.loads(self["names"].tobytes())
        except (ValueError, RecursionError):
            names = None
        if not isinstance(names, dict) or not isinstance(names.get("quadratic_names"), list):
            raise Fault("the array 'names' is damaged")
        return names
