"""The files that commands read and write."""

from __future__ import annotations

import argparse
import os
from importlib.util import find_spec
from pathlib import Path

from sparseqp._cli import console
from sparseqp._io.files import read, writable_name, write
from sparseqp._problem import Problem

READABLE = "MPS, QPS, LP, .mat or .npz, plain or compressed"
WRITABLE = ".qps or .mps (then .gz, .bz2 or .xz, if you like), or .npz"
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    group.add_argument("--relax", action="store_true", help="treat integer variables as continuous")
    group.add_argument("--encoding", metavar="NAME", help="the code page of a text file that is not Unicode")


def load(path: str, args: argparse.Namespace) -> Problem:
    with console.working(f"reading {path}"):
        return read(path, relax=args.relax, encoding=args.encoding)


def save(problem: Problem, path: str) -> None:
    with console.working(f"writing {path}"):
        write(problem, path)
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
