import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparseqp._io.mps import scan

FIELDS = (range(4, 12), range(14, 22), range(39, 47))


def plain_tokenize(text, fixed):
    records = []
    for number, line in enumerate(text.split("\n"), 1):
        spans = []
        for word in re.finditer(r"[^ \t]+", "" if line.startswith("*") else line):
            joins = fixed and spans and line[0] == " " and "\t" not in line[: word.end()]
            if joins and any(spans[-1][0] in field and word.end() - 1 in field for field in FIELDS):
                spans[-1] = (spans[-1][0], word.end())
            else:
                spans.append(word.span())
        if spans:
            records.append((number, [line[start:stop] for start, stop in spans]))
    return records


def plain_number(word):
    word = re.sub(r"^([+-]?\d*\.\d*)([+-]\d{3})$", r"\1e\2", word.lower().replace("d", "e"))
    try:
        return float(word)
    except ValueError:
        return math.nan


def on_words(kernel, words, *arguments):
    text = (" " + " ".join(words)).encode()
    return kernel(text, *scan.tokenize(text, False)[:2], *arguments)


@given(
    st.lists(st.sampled_from([" ", " ", "    ", "a", "bc", "é", "*", "\t", "\n", "\n    "]), min_size=20), st.booleans()
)
def test_tokenize(pieces, fixed):
    text = "".join(pieces).encode()
    start, stop, first, line = scan.tokenize(text, fixed)
    words = [text[begin:end].decode() for begin, end in zip(start, stop, strict=True)]
    records = [(number, words[a:b]) for number, a, b in zip(line, first, [*first[1:], None], strict=False)]
    assert records == plain_tokenize(text.decode(), fixed)


def test_numbers_are_rounded_as_python_rounds_them():
    rng = np.random.default_rng(0)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-40, 40, 2000)
    words = [f"{value:.{rng.integers(22)}{rng.choice(list('efgE'))}}" for value in values]
    words += ["".join(rng.choice(list("0123456789..+-eEdD"), rng.integers(1, 8))) for _ in range(20000)]
    words += ["inf", "-Infinity", "nan", "1e999", "1e-999", "5e-324", "1.5-100", "1-2", "0." + "0" * 400 + "1e401"]
    words += ["1e" + "9" * 30, "9007199254740993", "1,5", "0x10", "-", "."]
    np.testing.assert_array_equal(on_words(scan.parse_numbers, words), [plain_number(word) for word in words])


@pytest.mark.parametrize("add", [False, True])
def test_match_names(add):
    words, names, plain = ["b", "b", "é", "a", "é", "ab"], {"a": 0}, {"a": 0}
    expected = [plain.setdefault(word, len(plain)) if add else plain.get(word, -1) for word in words]
    assert on_words(scan.match_names, words, names, add).tolist() == expected
    assert names == plain


def test_match_words_ignores_case():
    assert on_words(scan.match_words, ["up", "Lo", "UPP", "U"], (b"LO", b"UP")).tolist() == [1, 0, -1, -1]


def test_a_token_outside_the_text_is_refused():
    with pytest.raises(IndexError):
        scan.parse_numbers(b"1", np.array([0], np.int32), np.array([2], np.int32))
