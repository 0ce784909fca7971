"""CPLEX-LP files, which HiGHS parses for us."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp._inputs import mirrored_triangle
from sparseqp._io.faults import Fault, Note, integrality_fault, quoted, unsupported
from sparseqp._io.lp_subscripts import HiddenSubscripts
from sparseqp._io.text import line_at
from sparseqp._problem import Problem

# Older versions read `x + 2 >= 5` as `x >= 5` without a word. The lp extra has the same floor.
OLDEST_HIGHS = (1, 16)
# HiGHS would drop, refuse or make infinite coefficients that we can use; these are its widest settings.
OPTIONS = {"small_matrix_value": 1e-12, "large_matrix_value": np.inf, "infinite_cost": np.inf}
COMMENT = re.compile(rb"\\\*(?:[^\\]*?)\*\\|\\[^\n]*")
OPENING = re.compile(rb"(?i)\s*m(?:in|ax)(?:imi[sz]e|imum)?\b")
CONSTRAINTS = re.compile(rb"(?im)^[ \t]*(?:subject\s+to|such\s+that|s\.t\.|st\.?)(?=\s)(?!\s*:)")
# Gurobi may follow the first heading with a level of laziness, from 1 to 3.
MORE_CONSTRAINTS = re.compile(rb"(?im)^[ \t]*(?:lazy[ \t]+constraints(?:[ \t]+[1-3][ \t]*$)?|user[ \t]+cuts)(?=\s)")
LOG_MESSAGE = re.compile(r"(?m)^(ERROR|WARNING): +(.*)(?:\n *--> the file:(\d+))?")
# HiGHS refuses these with no word of why.
REFUSED_IN_CONSTRAINTS = (
    (rb"(?i)\bS[12][ \t]*::", unsupported("special ordered sets (SOS)")),
    (rb"->", unsupported("indicator constraints")),
    (rb"(?im)^[ \t]*general constraints[ \t]*$", unsupported("general constraints")),
    (rb"(?im)^[ \t]*pwlobj[ \t]*$", unsupported("piecewise-linear objectives (PWLObj)")),
    (rb"\[[^\[\]*^]*[*^]", "quadratic constraints are not read from LP files; save the model as MPS"),
)


def looks_like_lp(text: bytes) -> bool:
    """No MPS file opens with a backslash, or with the sense of its objective."""
    return bool(re.match(rb"\s*\\", text) or OPENING.match(text))


def read_lp(text: bytes, name: str, relax: bool, notes: list[Note]) -> Problem:
    highspy = _highspy()
    text = COMMENT.sub(lambda comment: b"\n" * comment[0].count(b"\n"), text)
    hidden = HiddenSubscripts(MORE_CONSTRAINTS.sub(b"Subject To", text))
    _check_outline(hidden.text)
    model = _parse(highspy, hidden, notes)
    lp = model.lp_
    variable_names, row_names = (list(map(hidden.restored, names)) for names in (lp.col_names_, lp.row_names_))
    if nameless := [variable for variable in variable_names if variable.startswith("[")]:
        raise Fault(f"the subscript {quoted(nameless[0])} follows a number; a name cannot begin with a digit")
    for variable, kind in zip(variable_names, lp.integrality_, strict=False):  # empty if all are continuous
        if kind in (highspy.HighsVarType.kSemiContinuous, highspy.HighsVarType.kSemiInteger):
            raise Fault(unsupported(f"semi-continuous variables, such as {quoted(variable)},"))
        if kind != highspy.HighsVarType.kContinuous and not relax:
            raise integrality_fault(variable)

    maximises = lp.sense_ == highspy.ObjSense.kMaximize
    sign = -1.0 if maximises else 1.0
    rows = _matrix(lp.a_matrix_, lp.num_row_, lp.num_col_).tocsr()
    lower, upper = np.array(lp.row_lower_), np.array(lp.row_upper_)
    equal, other = np.flatnonzero(lower == upper), np.flatnonzero(lower != upper)
    return Problem(
        sign * mirrored_triangle(_matrix(model.hessian_, lp.num_col_, lp.num_col_)) if model.hessian_.dim_ else None,
        sign * np.array(lp.col_cost_) + 0.0,
        G=rows[other],
        h=upper[other],
        A=rows[equal],
        b=upper[equal],
        lb=lp.col_lower_,
        ub=lp.col_upper_,
        h_lower=lower[other],
        offset=sign * lp.offset_ + 0.0,
        negated=maximises,
        name=name,
        variable_names=variable_names,
        equality_names=[row_names[row] for row in equal] if row_names else None,
        inequality_names=[row_names[row] for row in other] if row_names else None,
    )


def _highspy() -> Any:
    try:
        import highspy
    except ImportError:
        raise ImportError("reading LP files needs highspy; install it with: pip install 'sparseqp[lp]'") from None
    if (version := (highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR)) < OLDEST_HIGHS:
        found, needed = (".".join(map(str, parts)) for parts in (version, OLDEST_HIGHS))
        raise ImportError(
            f"reading LP files needs highspy {needed} or later, as {found} misreads some in silence; "
            f"upgrade it with: pip install 'highspy>={needed}'"
        )
    return highspy


def _check_outline(text: bytes) -> None:
    """HiGHS reads any prose as an empty model, and a truncated file as a smaller one."""
    if not OPENING.match(text):
        raise Fault("an LP file begins with Minimize or Maximize", line_at(text, len(text) - len(text.lstrip())))
    body = text.rstrip()
    if not re.search(rb"(?i)(?:^|\s)end$", body[-len(b" end") :]):
        raise Fault("the file does not end with End; it may be truncated", line_at(text, len(body)))
    if constraints := CONSTRAINTS.search(text):
        for pattern, cause in REFUSED_IN_CONSTRAINTS:
            if found := re.compile(pattern).search(text, constraints.end()):
                raise Fault(cause, line_at(text, found.start()))


def _parse(highspy: Any, hidden: HiddenSubscripts, notes: list[Note]) -> Any:
    class Reader(highspy.Highs):  # type: ignore[misc]
        def enableCallbacks(self) -> None:
            """The constructor calls this, and HiGHS would print its banner before it can be silenced."""

    highs = Reader()
    highs.setOptionValue("log_to_console", False)
    with tempfile.TemporaryDirectory() as folder:
        path, log = Path(folder, "model.lp"), Path(folder, "log")
        path.write_bytes(hidden.text + b"\n")
        for option, value in (OPTIONS | {"log_file": str(log)}).items():
            highs.setOptionValue(option, value)
        status = highs.readModel(str(path))
        highs.setOptionValue("log_file", "")
        messages = LOG_MESSAGE.findall(hidden.restored(log.read_text(errors="replace").replace(str(path), "the file")))
    for level, words, line in messages:
        # Dropping a constant from a row would change the problem, though HiGHS only warns of it.
        if level == "ERROR" or "constant on the left" in words:
            advice = "" if level == "ERROR" else "; move it to the right-hand side"
            raise Fault(f"HiGHS, which parses LP files, says {words!r}{advice}", int(line or 0))
        notes.append(Note(f"HiGHS says {words!r}", int(line or 0)))
    if status == highspy.HighsStatus.kError:
        raise Fault("HiGHS cannot read it as a CPLEX-LP file")
    return highs.getModel()


def _matrix(M: Any, rows: int, columns: int) -> sp.csc_array[np.float64]:
    parts = np.array(M.value_, float), np.array(M.index_, np.int32), np.array(M.start_, np.int32)
    return sp.csc_array(parts, shape=(rows, columns))
