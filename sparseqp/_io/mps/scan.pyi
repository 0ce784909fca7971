from sparseqp._types import Indices, Vector

def tokenize(text: bytes, fixed: bool) -> tuple[Indices, Indices, Indices, Indices]:
    """Each token's start and stop, then each record's first token and line number.

    A record is a line that is neither blank nor begins with `*`. With `fixed`, words that share a name field
    of the fixed layout are one token.
    """

def match_words(text: bytes, start: Indices, stop: Indices, words: tuple[bytes, ...]) -> Indices:
    """Each token's place among the upper-case `words`, whatever its own case, or -1."""

def match_names(text: bytes, start: Indices, stop: Indices, names: dict[str, int], add: bool) -> Indices:
    """Each token's number in `names`. An unknown one is added if `add`, and otherwise gives -1."""

def parse_numbers(text: bytes, start: Indices, stop: Indices) -> Vector:
    """Each token's value, correctly rounded, or NaN if it is no number."""
