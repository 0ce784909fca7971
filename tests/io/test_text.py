import pytest

from sparseqp import FormatError, InvalidProblem

from .samples import BLEND, assert_same, blend

ACCENTED = BLEND.replace("slag", "rés€")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_as_people_save_it(load, encoding, mark, ending):
    problem = load((mark + ACCENTED.replace("\n", ending)).encode(encoding))
    assert_same(problem, blend().replace(variable_names=["ore", "scrap", "rés€"]))


def test_a_code_page_is_guessed_with_a_warning_or_can_be_named(load):
    assert load(ACCENTED.encode("cp1252"), warns="line 13: .*not UTF-8").variable_names[2] == "rés€"
    assert load(BLEND.replace("slag", "шлак").encode("cp1251"), encoding="cp1251").variable_names[2] == "шлак"


def test_a_code_page_in_comments_alone_needs_no_warning(load):
    assert_same(load(("* é\n" + BLEND).encode("cp1252")), blend())
    assert load(b"* \xe9\n" + ACCENTED.encode()).variable_names[2] == "rés€"


def test_pasted_spaces_and_the_dos_end_of_file(load):
    assert_same(load(BLEND.replace(" ", "\xa0") + "\x1a"), blend())


def test_what_is_not_text_is_refused(load):
    with pytest.raises(FormatError, match="line 3: there is a zero byte"):
        load(BLEND.replace("ROWS", "\0"))
    with pytest.raises(FormatError, match="line 27: the text is not valid utf-16"):
        load(BLEND.encode("utf-16") + b"x")


def test_an_unknown_encoding_is_the_callers_fault(load):
    with pytest.raises(InvalidProblem, match="encoding='klingon'"):
        load(BLEND, encoding="klingon")
