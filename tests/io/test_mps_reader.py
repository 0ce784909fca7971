import re

import numpy as np
import pytest

from sparseqp import FormatError

from .samples import BLEND, assert_same, blend, inf

QUADOBJ = BLEND[BLEND.index("QUADOBJ") : BLEND.index("ENDATA")]
BOTH_TRIANGLES = " ore ore 8\n ore scrap 2\n scrap ore 2\n scrap scrap 10\n"
INTEGER = ("    slag  ", "    m 'MARKER' 'INTORG'\n    slag  ")


def edited(old, new):
    assert old in BLEND
    return BLEND.replace(old, new, 1)


def with_bounds(lines):
    return edited(" UP bnd       ore       20.0\n", "".join(f" {line}\n" for line in lines))


SAME = {
    "as it is": BLEND,
    "free layout": re.sub(" +", " ", BLEND),
    "tabs": re.sub(" +", "\t", BLEND),
    "no indentation": re.sub("(?m)^ +", "", BLEND),
    "all indented": re.sub("(?m)^(?=.)", "  ", BLEND),
    "lower case": BLEND.lower(),
    "blank lines": BLEND.replace("\n", "  \n\n"),
    "no final newline": BLEND.rstrip(),
    "blank set names": re.sub("rhs|rng|bnd", "   ", BLEND),
    "sets named as sections": BLEND.replace("rhs", "RHS").replace("rng", "RANGES").replace("bnd", "BOUNDS"),
    "trailing comments": re.sub(r"(?m)^( .*|RHS)$", r"\1 $ costs 5", BLEND),
    "Fortran exponents": edited("20.0", "0.2D+02").replace("10.0", "1.+001"),
    "split column": edited("    ore       grade     2.0\n", "").replace("RHS", " ore grade 2\nRHS"),
    "value on MI": edited("MI bnd       slag", "MI bnd slag 0"),
    "OBJSENSE MIN": edited("ROWS", "OBJSENSE\nMIN\nROWS"),
    "OBJNAME": edited("ROWS\n", "OBJNAME\n    cost\nROWS\n N  other\n"),
    "lazy rows": edited(" L  dust", "LAZYCONS\n L  dust"),
    **{word: edited(" L  dust", f"{word}\n L  dust") for word in ("USERCUTS", "DELAYEDROWS", "MODELCUTS")},
    "QMATRIX": edited(QUADOBJ, "QMATRIX\n" + BOTH_TRIANGLES),
    "QSECTION": edited("QUADOBJ", "QSECTION      cost"),
    "lower triangle": edited("ore       scrap", "scrap ore"),
    "appended quadratic part": edited("QUADOBJ", "ENDATA\nNAME blend\nQUADOBJ"),
    "empty SOS": edited("ENDATA", "SOS\nENDATA"),
}


@pytest.mark.parametrize("case", SAME)
def test_ways_to_write_the_same_problem(load, case):
    assert_same(load(SAME[case]), blend())


def test_fixed_layout_with_spaces_in_names(load):
    problem = load(BLEND.replace("ore  ", "é ore").replace("grade", "g  1 ").replace("rhs", "r 1"))
    assert_same(problem, blend(), names=False)
    assert (problem.variable_names[0], problem.inequality_names[0]) == ("é ore", "g  1")


def test_a_fault_in_a_fixed_file_is_not_blamed_on_its_spaces(load):
    with pytest.raises(FormatError, match=r"line 20: '2O\.0' is not a number"):
        load(BLEND.replace("grade", "g  1 ").replace("20.0", "2O.0"))


def test_names_that_look_like_comments_or_sections(load):
    problem = load(BLEND.replace("mass", "$mass").replace("cost", "*OBJ*").replace("scrap", "RHS"))
    assert_same(problem, blend(), names=False)


@pytest.mark.parametrize("sense", ["OBJSENSE MAX", "OBJSENSE\n    MAXIMIZE", "objsense\nmax"])
def test_a_maximisation_is_stored_negated(load, sense):
    plain = blend()
    expected = plain.replace(P=-plain.P, q=-plain.q, offset=-4.0, negated=True)
    assert_same(load(edited("ROWS", sense + "\nROWS")), expected)


@pytest.mark.parametrize(
    ("kind", "width", "limits"),
    [("L", 5, (1, 6)), ("L", -5, (1, 6)), ("G", 5, (6, 11)), ("G", -5, (6, 11)), ("E", 5, (6, 11)), ("E", -5, (1, 6)),
     ("G", 1e30, (6, inf)), ("L", 0, (6, 6))],
)  # fmt: skip
def test_ranges(load, kind, width, limits):
    problem = load(edited(" L  dust", f" {kind}  dust").replace("5.0", str(width)))
    assert (problem.h_lower[1], problem.h[1]) == limits


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [([], (0, inf)), (["LO bnd ore -1"], (-1, inf)), (["FX bnd ore 2"], (2, 2)), (["FR bnd ore"], (-inf, inf)),
     (["FR ore 0"], (-inf, inf)), (["PL bnd ore"], (0, inf)), (["MI bnd ore", "UP bnd ore -1"], (-inf, -1)),
     (["UP bnd ore -1", "LO bnd ore 0"], (0, -1)), (["LO bnd ore -1e30", "UP bnd ore Inf"], (-inf, inf)),
     (["BV bnd ore"], (0, 1)), (["LI bnd ore 2", "UI bnd ore 3"], (2, 3))],
)  # fmt: skip
def test_bounds(load, lines, bounds):
    problem = load(with_bounds(lines), relax=True)
    assert (problem.lb[0], problem.ub[0]) == bounds


@pytest.mark.parametrize(
    ("text", "warning", "changes"),
    [
        (with_bounds(["UP bnd ore -1"]), "line 20: .*negative upper", {"lb": [-inf, 0, -inf], "ub": [-1, inf, inf]}),
        (with_bounds(["UP bnd ore 1", "UP bnd ore 20"]), "line 21: .*last value", {}),
        (with_bounds(["UP bnd ore 20", "UP two ore 1"]), "line 21: only the first set in BOUNDS", {}),
        (edited("RANGES", " two mass 9\nRANGES"), "line 17: only the first set in RHS", {}),
        (edited("RANGES", " rhs mass 9\nRANGES"), "line 17: .*last value", {"b": [9]}),
        (edited("BOUNDS", " rng cost 9\nBOUNDS"), "line 19: the range on the N row", {}),
        (edited("RHS", " ore cost 1\nRHS"), "line 14: .*added", {"q": [2.5, -2, 0]}),
        (edited(" E  mass", " N  spare\n E  mass"), "line 5: .*'spare' is dropped", {}),
        (edited(QUADOBJ, "QUADOBJ\n" + BOTH_TRIANGLES), "line 22: .*lists both", {}),
        (edited("scrap     2.0", "scrap 0.5\n scrap ore 1.5"), "line 25: .*other triangle", {}),
        (edited("ore       8.0", "ore 3\n ore ore 5"), "line 24: .*repeated", {}),
        (edited("QUADOBJ", "QMATRIX").replace("scrap     2.0", "scrap 4"), "line 22: .*not symmetric", {}),
        (BLEND + "Regards\n", "line 27: text after ENDATA", {}),
        ("*SENSE:Maximize\n" + BLEND, "line 1: only a comment says to maximise", {}),
        (edited(*INTEGER).replace(" MI bnd       slag\n", ""), "line 14: .*binary", {"lb": 0, "ub": [20, inf, 1]}),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) and value.startswith("line") else "",
)
def test_where_dialects_disagree_one_rule_is_taken_with_a_warning(load, text, warning, changes):
    assert_same(load(text, warns=warning, relax=True), blend().replace(**changes))


@pytest.mark.parametrize(
    ("section", "sign"),
    [("QCMATRIX grade\n ore ore 4\n ore scrap 1\n scrap ore 1\n scrap scrap 5\n", 1),
     ("QSECTION grade\n ore ore -8\n ore scrap -2\n scrap scrap -10\n", -1)],
)  # fmt: skip
def test_quadratic_constraints(load, section, sign):
    problem = load(edited("ENDATA", section + "ENDATA").replace(" G  grade", " L  grade" if sign > 0 else " G  grade"))
    (constraint,) = problem.quadratic_constraints
    np.testing.assert_array_equal(constraint.P.toarray(), blend().P.toarray())
    assert (constraint.q.tolist(), constraint.upper, constraint.name) == ([2 * sign, sign, 0], 2 * sign, "grade")
    assert problem.inequality_names == ("dust",)


def test_relax_drops_integrality_and_nothing_else(load):
    assert_same(load(edited(*INTEGER), relax=True), blend())
    with pytest.raises(FormatError, match="semi-continuous"):
        load(edited(" UP", " SC"), relax=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (*INTEGER, "14: 'slag' is an integer variable.*relax=True"),
        (" UP", " BV", "20: 'ore' is an integer variable"),
        (" UP", " SI", "20: semi-continuous integer"),
        ("ENDATA", "SOS\n S1 set\n ore 1\nENDATA", "26: special ordered sets"),
        ("    slag  ", " S1 s 'MARKER' 'SOSORG'\n slag ", "13: special ordered sets"),
        ("ENDATA", "INDICATORS\n IF mass ore 1\nENDATA", "26: indicator"),
        ("ENDATA", "CSECTION k 0 PEXP\n ore\nENDATA", "26: exponential cones"),
        ("ENDATA", "QCMATRIX mass\n ore ore 1\nENDATA", "26: the quadratic row 'mass' is an equality"),
        ("ENDATA", "QCMATRIX\n ore ore 1\nENDATA", "26: QCMATRIX must be followed"),
        ("ENDATA", "QMATRIX\n ore ore 1\nENDATA", "26: QMATRIX repeats .* line 22"),
        ("ENDATA", "ENDATA\nROWS\nENDATA", "27: ROWS comes after ENDATA"),
        ("RANGES", "RHS", "17: there is a second RHS"),
        ("RANGES", "RANGERS", "17: 'RANGERS' is no known section"),
        ("NAME", "Dear all,\nNAME", "2: an MPS file begins"),
        ("ROWS", "OBJSENSE up\nROWS", "3: OBJSENSE is 'up'"),
        ("ROWS", "OBJSENSE\nROWS", "3: OBJSENSE takes exactly one"),
        ("ROWS", "OBJNAME mass\nROWS", "3: OBJNAME names 'mass'"),
        (" E  mass", " X  mass", "5: 'X' is no row type"),
        (" G  grade", " G  mass", "6: the row 'mass' is declared twice"),
        ("1.5", "1,5", "9: '1,5' is not a number"),
        ("1.5", "nan", "9: 'nan' is not a number"),
        ("1.5", "1e999", "9: the coefficient '1e999' is infinite"),
        ("mass      1.0", "$mss      1.0", r"9: '\$mss' is not declared"),
        ("grade     2.0", "grade", "10: expected a column"),
        ("grade     2.0", "\x1b[2J 2", r"10: '\\x1b\[2J' is not declared in ROWS"),
        ("mass      3.0", "mass 1e30", "15: the right-hand side of 'mass' is infinite"),
        (" UP", " ZZ", "20: 'ZZ' is no bound type"),
        ("20.0", "", "20: the bound on 'ore' has no value"),
        ("bnd       ore", "bnd gold", "20: 'gold' is not declared in COLUMNS"),
        ("ore       8.0", "gold 8", "23: 'gold' is not declared in COLUMNS"),
    ],
)
def test_refusals_name_the_file_the_line_and_the_cause(load, old, new, message):
    with pytest.raises(FormatError, match=f"model.qps, line {message}"):
        load(edited(old, new))


def test_a_file_cut_anywhere_is_refused(load):
    for length in range(len(BLEND) - 1):
        with pytest.raises(FormatError, match=r"line \d+"):
            load(BLEND[:length])
