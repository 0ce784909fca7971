"""From the words on the command line to the problems to run."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import sparseqp
from sparseqp._problem import Problem
from sparseqp.generators import CONE_FAMILIES, FAMILIES
from sparseqp.generators._family import SMALLEST_SIZE

EVERY_FAMILY = FAMILIES | CONE_FAMILIES
PROBLEM_FILE = re.compile(r"\.(mps|qps|sif|lp|mat|npz)(\.(gz|bz2|xz))?$", re.IGNORECASE)


class Case(NamedTuple):
    name: str
    family: str  # empty for a file
    load: Callable[[], Problem]


def find(words: Sequence[str], sizes: Sequence[int]) -> list[Case]:
    """No words mean every family without cones. A family's name wins over a file's, which can be written as ./name."""
    found: list[Case] = []
    for word in words or FAMILIES:
        if word.split(":")[0] in EVERY_FAMILY:
            found += _generated(word, sizes)
        else:
            found += [Case(_printable(path.name), "", partial(sparseqp.read, path)) for path in _files(word)]
    return found


def _generated(word: str, sizes: Sequence[int]) -> Iterator[Case]:
    if not (parts := re.fullmatch(r"(\w+)(?::(\d+))?(?::(\d+))?", word)):
        raise ValueError(f"{word!r} is not of the form FAMILY[:SIZE[:SEED]] with whole numbers, such as cvxqp:1000")
    family, seed = parts[1], int(parts[3] or 0)
    for size in [int(parts[2])] if parts[2] else sizes:
        if size < SMALLEST_SIZE:
            raise ValueError(f"{family} cannot have size {size}; the least is {SMALLEST_SIZE}")
        name = f"{family}:{size}:{seed}" if seed else f"{family}:{size}"
        yield Case(name, family, partial(EVERY_FAMILY[family], size, seed))


def _files(word: str) -> list[Path]:
    path = Path(word)
    if not path.exists():
        raise ValueError(f"{word!r} is no file, folder or family; the families are {', '.join(EVERY_FAMILY)}")
    if not path.is_dir():
        return [path]
    if files := sorted(entry for entry in path.iterdir() if entry.is_file() and PROBLEM_FILE.search(entry.name)):
        return files
    raise ValueError(f"the folder {word} holds no problem files")


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name)
