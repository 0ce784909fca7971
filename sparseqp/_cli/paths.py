"""The files that commands read and write."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from io import BufferedReader
from pathlib import Path
from typing import cast

from sparseqp._cli import console
from sparseqp._io.files import CONE_FORMS, FileName, files_in, read, read_open, split_name, writable_name, write
from sparseqp._problem import Problem

READABLE = "MPS, QPS, LP, CBF, .mat or .npz, plain or compressed; - for standard input"
WRITABLE = ".qps, .mps, .lp or .cbf (then .gz, .bz2 or .xz, if you like), or .npz"
READABLE_OR_FOLDER = f"{READABLE}; or a folder, for a line on each file in it"
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
STANDARD_INPUT = "-"


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    group.add_argument("--relax", action="store_true", help="treat integer variables as continuous")
    group.add_argument("--encoding", metavar="NAME", help="the code page of a text file that is not Unicode")


def add_writing_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument_group("writing").add_argument(
        "--cones-as",
        choices=CONE_FORMS,
        default="csection",
        help="how MPS holds cones: as MOSEK reads them, or as Gurobi and CPLEX do (default: csection)",
    )


def load(path: str, args: argparse.Namespace) -> Problem:
    with console.working(f"reading {label_of(path)}"):
        if path != STANDARD_INPUT:
            return read(path, relax=args.relax, encoding=args.encoding)
        if sys.stdin is None:
            raise ValueError("standard input is closed")
        stream = cast(BufferedReader, sys.stdin.buffer)
        return read_open(stream, label_of(path), name_of(path), args.relax, args.encoding)


def load_noting_warnings(path: str, args: argparse.Namespace) -> tuple[Problem, list[str]]:
    """The reader's warnings are shown as well."""
    with warnings.catch_warnings(record=True) as caught:
        problem = load(path, args)
    notes = [str(warning.message) for warning in caught]
    for note in notes:
        console.warn(note)
    return problem, notes


def with_folders_opened(words: Sequence[str]) -> list[str]:
    if words.count(STANDARD_INPUT) > 1:
        raise ValueError(f"standard input holds one problem; name {STANDARD_INPUT} only once")
    files: list[str] = []
    for word in words:
        files += map(str, files_in(word)) if word != STANDARD_INPUT and os.path.isdir(word) else [word]
    return files


def label_of(path: str) -> str:
    """What messages call an input."""
    return "standard input" if path == STANDARD_INPUT else path


def name_of(path: str) -> FileName:
    return split_name("stdin" if path == STANDARD_INPUT else path)


def save(problem: Problem, path: str, args: argparse.Namespace) -> None:
    with console.working(f"writing {path}"):
        write(problem, path, cones_as=args.cones_as)
    console.show(f"wrote {console.printable(path)}: {problem!r}")


def require_writable(path: str) -> None:
    """Outputs are checked before the work, so that none of it is lost to a typing mistake."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {target.parent}")
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")


def require_problem_path(path: str) -> None:
    writable_name(path)
    require_writable(path)


def require_picture_path(path: str) -> None:
    if Path(path).suffix.lower() not in PICTURE_SUFFIXES:
        raise ValueError(f"cannot tell a picture format from {path!r}; end it in .png, .svg or .pdf")
    require_writable(path)
    if find_spec("matplotlib") is None:
        raise ImportError("plots need matplotlib; install it with: pip install 'sparseqp[plot]'")
