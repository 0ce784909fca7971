import gzip
import sys

import pytest

from sparseqp import FormatError

from .samples import assert_same, blend, inf

pytest.importorskip("highspy")

BLEND_LP = """\
\\ Two inputs and a by-product.
Minimize
 cost: 1.5 ore - 2 scrap + 4 + [ 8 ore^2 + 4 ore * scrap + 10 scrap^2 ] / 2
Subject To
 mass: ore + scrap = 3
 grade: 2 ore + scrap >= 2
 dust: 3 scrap - slag <= 6
Bounds
 ore <= 20
 slag free
End
"""
EXPECTED = blend().replace(h_lower=[2, -inf])


def test_reads_in_silence(load, capfd):
    assert_same(load(BLEND_LP, "blend.lp"), EXPECTED)
    assert capfd.readouterr() == ("", "")


def test_as_people_save_it(load):
    assert_same(load(gzip.compress(BLEND_LP.lower().replace("\n", "\r\n").encode("utf-16")), "blend.LP.gz"), EXPECTED)


def test_a_maximisation_is_stored_negated(load):
    problem = load("max\n 2 x + 1 + [ - x^2 ] / 2\nend", "a.lp")
    assert (problem.negated, problem.q[0], problem.P[0, 0], problem.offset) == (True, -2, 1, -1)


def test_relax(load):
    assert_same(load(BLEND_LP.replace("End", "General\n ore\nEnd"), "blend.lp", relax=True), EXPECTED)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End", "General\n ore\nEnd", "'ore' is an integer variable"),
        ("End", "Semi-continuous\n ore\nEnd", "semi-continuous"),
        ("End", "SOS\n s: S1:: ore:1 slag:2\nEnd", "line 12: special ordered sets"),
        ("dust:", "dust: ore = 1 ->", "line 7: indicator"),
        ("- slag", "+ [ slag^2 ]", "line 7: quadratic constraints"),
        ("- slag", "- slag + 1", "line 7: .*move it to the right-hand side"),
        ("- slag", "slag", "line 7: HiGHS"),
        ("End", "", "line 10: .*truncated"),
        ("Minimize", "Dear all", "line 2: an LP file begins"),
    ],
)
def test_refusals(load, old, new, message):
    with pytest.raises(FormatError, match=message):
        load(BLEND_LP.replace(old, new), "a.lp")


def test_the_missing_extra_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ImportError, match=r"sparseqp\[lp\]"):
        load(BLEND_LP, "a.lp")
