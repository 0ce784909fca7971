"""From the words on the command line to the problems to run."""

from __future__ import annotations

import hashlib
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import sparseqp
from sparseqp._io.files import files_in
from sparseqp._io.spreadsheet import printable
from sparseqp._problem import Problem
from sparseqp.generators import CONE_FAMILIES, FAMILIES
from sparseqp.generators._family import SMALLEST_SIZE

EVERY_FAMILY = FAMILIES | CONE_FAMILIES


class Case(NamedTuple):
    name: str
    family: str  # empty for a file
    load: Callable[[], Problem]
    path: Path | None = None

    def digest(self) -> str:
        """Changes when the file does. Empty for a generator or a pipe."""
        if self.path is None or not self.path.is_file():
            return ""
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


def find(words: Sequence[str], sizes: Sequence[int], **reading: Any) -> list[Case]:
    """No words mean every family without cones. A family's name wins over a file's, which can be written as ./name."""
    found: dict[object, Case] = {}
    for word in words or FAMILIES:
        if word.split(":")[0] in EVERY_FAMILY:
            found |= {case.name: case for case in _generated(word, sizes)}
        else:
            for path in _files(word):
                found[Path(os.path.abspath(path))] = Case("", "", partial(sparseqp.read, path, **reading), path)
    names = _shortest_names([key for key in found if isinstance(key, Path)])
    return [case._replace(name=names[key]) if isinstance(key, Path) else case for key, case in found.items()]


def _shortest_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Each file's name, with as many of its folders as it takes to tell it from the others."""
    names: dict[Path, str] = {}
    for depth in range(1, 1 + max((len(path.parts) for path in paths), default=0)):
        endings = Counter(path.parts[-depth:] for path in paths)
        for path in paths:
            if endings[path.parts[-depth:]] == 1:
                names.setdefault(path, printable(Path(*path.parts[-depth:]).as_posix()))
    return names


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
    return files_in(path) if path.is_dir() else [path]
