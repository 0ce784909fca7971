"""`read` and `write`: the choice of format. Each format is imported when first used, to keep start-up quick."""

from __future__ import annotations

import itertools
import os
import re
import warnings
from io import BufferedReader
from pathlib import Path, PurePath
from typing import Literal, NamedTuple, TypeAlias, get_args

from sparseqp._errors import FormatError, InvalidProblem
from sparseqp._io import text
from sparseqp._io.faults import Fault, FormatWarning, Note
from sparseqp._problem import Problem, require_problem

# An MPS line holds at most two entries, but one LP line may hold the whole objective.
LONGEST_MPS_LINE = 2**20
LONGEST_LP_LINE = 2**26
MPS_SUFFIXES = (".qps", ".mps")
ONLY_READ = {".mat": "MATLAB"}
PROBLEM_FILE = re.compile(r"\.(mps|qps|sif|lp|cbf|mat|npz)(\.(gz|bz2|xz))?$", re.IGNORECASE)
# Lines are joined before they are written, as each call into a compressor is slow.
LINES_PER_WRITE = 2**14

ConeForm: TypeAlias = Literal["csection", "qcmatrix"]
CONE_FORMS: tuple[ConeForm, ...] = get_args(ConeForm)


class FileName(NamedTuple):
    """The suffixes are in lower case, and empty where there is none."""

    stem: str
    format: str
    compression: str


def read(path: str | os.PathLike[str], *, relax: bool = False, encoding: str | None = None) -> Problem:
    """The problem in an MPS, QPS, CPLEX-LP, CBF, .mat or .npz file, plain or compressed with gzip, bzip2 or xz.

    Integer variables are refused, unless `relax=True` makes them continuous. `encoding` is needed only for names
    in a legacy code page. A malformed file raises `FormatError`; an ambiguous one warns with `FormatWarning`.
    """
    name = split_name(path)
    with open(path, "rb") as file:
        return read_open(file, os.fspath(path), name, relax, encoding)


def read_open(file: BufferedReader, label: str, name: FileName, relax: bool, encoding: str | None) -> Problem:
    """`read`, from a file or a pipe that is already open. Messages call it `label`."""
    if encoding is not None:
        text.check_encoding(encoding)
    notes: list[Note] = []
    try:
        problem = _read(file, name, relax, encoding, notes)
    except Fault as fault:
        raise FormatError(_located(label, fault.cause, fault.line)) from None
    except InvalidProblem as error:
        raise FormatError(_located(label, str(error), 0)) from None
    for note in sorted(notes, key=lambda note: note.line):
        warnings.warn(_located(label, *note), FormatWarning, stacklevel=3)  # at the caller of `read`
    return problem


def write(problem: Problem, path: str | os.PathLike[str], *, cones_as: ConeForm = "csection") -> None:
    """Saves a problem so that `read` gives it back exactly. The file is replaced whole or not at all.

    The suffix chooses the format: .qps, .mps, .lp or .cbf, which .gz, .bz2 or .xz may follow, or .npz.

    MPS holds second-order cones as "csection" (MOSEK's form) or "qcmatrix" (Gurobi's and CPLEX's), on plain variables.
    Any other row of F x + g adds a variable and an equality after the problem's own; .npz adds nothing.
    LP files hold neither cones nor quadratic constraints. CBF holds every cone, but nothing quadratic and no names, and
    each limit other than a bound of 0 becomes a row.
    """
    from sparseqp._io.atomic import replacing
    from sparseqp._io.cbf.writer import cbf_lines
    from sparseqp._io.lp_writer import lp_lines
    from sparseqp._io.mps.writer import qps_lines
    from sparseqp._io.npz import write_npz
    from sparseqp._io.packing import packing

    require_problem(problem)
    name = writable_name(path)
    if not isinstance(cones_as, str) or cones_as not in CONE_FORMS:
        raise InvalidProblem(f"cones_as={cones_as!r} makes no sense; it must be {' or '.join(map(repr, CONE_FORMS))}")
    with replacing(path) as file:
        if name.format == ".npz":
            write_npz(problem, file)
            return
        writer = {".lp": lp_lines, ".cbf": cbf_lines}.get(name.format)
        lines = writer(problem) if writer else qps_lines(problem, cones_as_rows=cones_as == "qcmatrix")
        with packing(file, name.compression) as stream:
            while batch := "".join(itertools.islice(lines, LINES_PER_WRITE)):
                stream.write(batch.encode())


def files_in(folder: str | os.PathLike[str]) -> list[Path]:
    """Those named like problem files, in order, without those of subfolders."""
    if files := sorted(path for path in Path(folder).iterdir() if path.is_file() and PROBLEM_FILE.search(path.name)):
        return files
    raise ValueError(f"the folder {os.fspath(folder)} holds no problem files")


def split_name(path: str | os.PathLike[str]) -> FileName:
    from sparseqp._io.packing import SUFFIXES

    if not isinstance(path, str | os.PathLike):
        raise InvalidProblem(f"path must be the name of a file, not {type(path).__name__}")
    name, compression = PurePath(path), ""
    if name.suffix.lower() in SUFFIXES:
        name, compression = PurePath(name.stem), name.suffix.lower()
    return FileName(name.stem, name.suffix.lower(), compression)


def writable_name(path: str | os.PathLike[str]) -> FileName:
    name = split_name(path)
    if name.format in (*MPS_SUFFIXES, ".lp", ".cbf") or (name.format, name.compression) == (".npz", ""):
        return name
    if name.format in ONLY_READ:
        cause = f"cannot write {os.fspath(path)!r}: {ONLY_READ[name.format]} files are read, but not written"
    elif name.format == ".npz":
        cause = f"cannot write {os.fspath(path)!r}: an .npz file is compressed already"
    else:
        cause = f"cannot tell which format to write from the name {os.fspath(path)!r}"
    raise InvalidProblem(
        f"{cause}; end the name in .qps, .mps, .lp or .cbf (then .gz, .bz2 or .xz, if you like), or in .npz"
    )


def _read(file: BufferedReader, name: FileName, relax: bool, encoding: str | None, notes: list[Note]) -> Problem:
    from sparseqp._io import packing

    data = packing.unpack(file, LONGEST_MPS_LINE if name.format in MPS_SUFFIXES else LONGEST_LP_LINE)
    if data.startswith(packing.ZIP_MAGIC) or name.format == ".npz":
        from sparseqp._io.npz import read_npz

        return read_npz(data, notes)
    if data.startswith(packing.MATLAB_MAGIC) or name.format == ".mat":
        from sparseqp._io.mat import read_mat

        return read_mat(data, name.stem, notes)
    if data.startswith(b"version https://git-lfs"):
        raise Fault("this is a Git LFS pointer, not the model; fetch it with git lfs pull", 1)
    data = text.normalise(data, encoding, notes)
    if name.format not in MPS_SUFFIXES:
        from sparseqp._io.cbf.reader import looks_like_cbf, read_cbf
        from sparseqp._io.lp import looks_like_lp, read_lp
        from sparseqp._io.lp_writer import as_written

        if name.format == ".cbf" or looks_like_cbf(data):
            return read_cbf(data, name.stem, relax, notes)
        if name.format == ".lp" or looks_like_lp(data):
            return as_written(read_lp(data, name.stem, relax, notes), data)
    from sparseqp._io.mps.reader import read_mps

    return read_mps(data, relax, notes)


def _located(label: str, cause: str, line: int) -> str:
    return f"{label}, line {line}: {cause}" if line else f"{label}: {cause}"
