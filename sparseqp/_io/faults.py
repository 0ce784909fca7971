"""What a reader objects to. `read` adds the name of the file."""

from __future__ import annotations

from typing import NamedTuple

# Enough of a name to recognise it, without flooding a terminal with a line of junk.
LONGEST_QUOTE = 60
# A saved workspace may hold hundreds of names; this many fit a line or two.
LONGEST_LIST = 12


class FormatWarning(UserWarning):
    """A file can be read in more than one way; the message says which way was taken."""


class Fault(Exception):
    """Why a file is refused. Line 0 stands for the file as a whole."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause, line)
        self.cause, self.line = cause, line


class Note(NamedTuple):
    """A choice between readings, which becomes a `FormatWarning`."""

    cause: str
    line: int = 0


def quoted(text: str) -> str:
    """Text from a file, shortened and with its control characters escaped."""
    return repr(text[:LONGEST_QUOTE]) + ("..." if len(text) > LONGEST_QUOTE else "")


def listed(names: list[str]) -> str:
    more = len(names) - LONGEST_LIST
    return ", ".join(map(quoted, names[:LONGEST_LIST])) + (f" and {more:,} more" if more > 0 else "")


def integrality_fault(name: str, line: int = 0) -> Fault:
    return Fault(
        f"{quoted(name)} is an integer variable, and sparseqp solves continuous problems only; "
        "pass relax=True (--relax) for the continuous relaxation",
        line,
    )


def unsupported(content: str) -> str:
    return f"{content} are not supported; sparseqp solves continuous convex problems only"
