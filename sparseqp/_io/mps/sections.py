"""Cuts a file into its sections, and refuses those that a continuous solver cannot honour."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sparseqp._io.faults import Fault, quoted, unsupported
from sparseqp._io.mps.tokens import NO_RECORDS, Positions, Records, Tokens
from sparseqp._types import Mask

ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
QUADRATIC_SECTIONS = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
UNSUPPORTED = {
    "SOS": "special ordered sets (SOS)",
    "SETS": "special ordered sets (SOS)",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints (GENCONS)",
    "PWLOBJ": "piecewise-linear objectives (PWLOBJ)",
    "PWLNAM": "piecewise-linear constraints (PWLNAM)",
    "PWLCON": "piecewise-linear constraints (PWLCON)",
}
SYNONYMS = {
    "OBJSENS": "OBJSENSE",
    "QUADS": "QUADOBJ",
    "HESSIAN": "QUADOBJ",
    "DELAYEDROWS": "LAZYCONS",
    "MODELCUTS": "USERCUTS",
}
# A file has one of these for each cone or row, so a run of them is kept as one section with many headers.
_IN_RUNS = ("CSECTION", "QCMATRIX")
_ONE_VALUE = ("OBJSENSE", "OBJSENS", "OBJNAME")
_WITH_ARGUMENT = ("NAME", *_ONE_VALUE, "QSECTION", "QCMATRIX", "CSECTION")
KEYWORDS = (
    *("NAME", "OBJSENSE", "OBJNAME", "COLUMNS", "RHS", "RANGES", "BOUNDS", "CSECTION", "ENDATA"),
    *ROW_SECTIONS,
    *QUADRATIC_SECTIONS,
    *UNSUPPORTED,
    *SYNONYMS,
)


class Section(NamedTuple):
    keyword: str
    header: Records  # its one line, or one for each section of a run
    records: Records
    line: int

    def argument(self, tokens: Tokens) -> str:
        """What follows the keyword on its line."""
        return tokens.text(self.header.first[0] + 1, tokens.without_comments(self.header, {}).size[0] - 1)


class Blocks(NamedTuple):
    """All the sections of one keyword."""

    headers: Records
    records: Records
    owner: Positions  # the section of each record

    def sizes(self) -> Positions:
        return np.bincount(self.owner, minlength=len(self.headers.first))

    def select(self, which: Mask) -> Blocks:
        kept = which[self.owner]
        return Blocks(self.headers.select(which), self.records.select(kept), (which.cumsum() - 1)[self.owner[kept]])


def split(tokens: Tokens) -> list[Section]:
    records = tokens.records
    if not len(records.first):
        raise Fault("the file is empty, or holds only comments", 1)
    keyword = tokens.words(records.first, KEYWORDS)
    heads = np.flatnonzero(keyword >= 0)
    heads = heads[_are_headers(tokens, Records(records.first[heads], records.size[heads]))]
    if not len(heads) or heads[0] > 0:
        tokens.refuse(records.first, "an MPS file begins with a section such as NAME or ROWS, not with {}")
    heads = heads[~_are_members(tokens.begin_line(records.first[heads]), keyword[heads])]
    is_header, kinds = np.zeros(len(keyword), bool), keyword[heads]
    is_header[heads] = True
    continues = np.append(False, kinds[1:] == kinds[:-1]) & np.isin(kinds, [KEYWORDS.index(word) for word in _IN_RUNS])
    sections = []
    for head, end in pairwise([*heads[~continues].tolist(), len(keyword)]):
        word, lines = KEYWORDS[keyword[head]], records.select(slice(head, end))
        header, body = lines.select(is_header[head:end]), lines.select(~is_header[head:end])
        sections.append(Section(SYNONYMS.get(word, word), header, body, tokens.line(header.first[0])))
    _check_ending(tokens, sections)
    _check_contents(tokens, sections)
    return sections


def records_of(sections: list[Section], *keywords: str) -> Records:
    return _joined(section.records for section in sections if section.keyword in keywords)


def blocks_of(sections: list[Section], keyword: str) -> Blocks:
    headers = _joined(section.header for section in sections if section.keyword == keyword)
    records = records_of(sections, keyword)
    return Blocks(headers, records, np.searchsorted(headers.first, records.first) - 1)


def _joined(given: Iterable[Records]) -> Records:
    parts = [NO_RECORDS, *given]
    return Records(np.concatenate([part.first for part in parts]), np.concatenate([part.size for part in parts]))


def single_value(tokens: Tokens, sections: list[Section], keyword: str) -> tuple[str, int] | None:
    """The value of OBJSENSE or OBJNAME, from the keyword's line or the next, with its line."""
    section = next((section for section in sections if section.keyword == keyword), None)
    if section is None:
        return None
    values = [(argument, section.line)] if (argument := section.argument(tokens)) else []
    for first, size in zip(*section.records.select(slice(2)), strict=True):
        commented = size > 1 and tokens.may_open_comment(np.array([first + 1]))[0]
        values.append((tokens.text(first, 1 if commented else size), tokens.line(first)))
    if len(values) != 1:
        raise Fault(f"{keyword} takes exactly one value", values[1][1] if values else section.line)
    return values[0]


def _are_headers(tokens: Tokens, lines: Records) -> Mask:
    """Lines that begin with a keyword may yet be data: columns and sets are often called RHS or BOUNDS."""
    alone = lines.size == 1
    takes_argument = tokens.words(lines.first, _WITH_ARGUMENT) >= 0
    commented = np.zeros(len(alone), bool)
    commented[~alone] = tokens.may_open_comment(lines.first[~alone] + 1)
    at_margin = tokens.begin_line(lines.first) | (lines.first == tokens.records.first[0])
    short = lines.size == 2
    return np.asarray(alone | (short & takes_argument) | (at_margin & (short | takes_argument | commented)))


def _are_members(at_margin: Mask, kinds: Positions) -> Mask:
    """A cone's members stand alone on their lines, so only indentation tells one called RANGES from a header."""
    latest = np.maximum.accumulate(np.where(at_margin, np.arange(len(kinds)), 0))
    return np.asarray(~at_margin & at_margin[latest] & (kinds[latest] == KEYWORDS.index("CSECTION")))


def _check_ending(tokens: Tokens, sections: list[Section]) -> None:
    keywords = [section.keyword for section in sections]
    if "ENDATA" in keywords:
        # CPLEX once wrote the quadratic part as a second file appended to the first.
        for late in sections[keywords.index("ENDATA") :]:
            if late.keyword not in ("NAME", "ENDATA", *QUADRATIC_SECTIONS):
                raise Fault(f"{late.keyword} comes after ENDATA; a file holds one problem", late.line)
    if keywords[-1] != "ENDATA":
        raise Fault("the file ends without ENDATA; it may be truncated", tokens.line(tokens.records.first[-1]))
    for needed in ("ROWS", "COLUMNS"):
        if needed not in keywords:
            _refuse_unknown_headers(tokens, sections)
            raise Fault(f"the file has no {needed} section", sections[-1].line)


def _check_contents(tokens: Tokens, sections: list[Section]) -> None:
    _refuse_unknown_headers(tokens, sections)
    seen = set()
    for keyword, _, records, line in sections:
        if keyword in UNSUPPORTED and len(records.first):
            raise Fault(unsupported(UNSUPPORTED[keyword]), line)
        if keyword in seen and keyword not in ("NAME", "ENDATA", "CSECTION", *QUADRATIC_SECTIONS, *UNSUPPORTED):
            raise Fault(f"there is a second {keyword} section; join the two", line)
        seen.add(keyword)
        if keyword == "NAME":
            tokens.refuse(records.first, "expected a section such as ROWS after NAME, but found {}")
        elif keyword == "ENDATA":
            tokens.note(records.first[:1], "text after ENDATA is ignored, from {} on")


def _refuse_unknown_headers(tokens: Tokens, sections: list[Section]) -> None:
    for keyword, _, records, _ in sections:
        if keyword not in (*_ONE_VALUE, *UNSUPPORTED, "ENDATA"):
            lone = records.first[records.size == 1]
            if len(unknown := lone[tokens.begin_line(lone)]):
                raise Fault(f"{quoted(tokens.text(unknown[0]))} is no known section", tokens.line(unknown[0]))
