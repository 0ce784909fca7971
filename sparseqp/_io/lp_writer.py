"""From a problem to CPLEX-LP text, and back from what the format cannot hold.

Comments at the top, which only we read, give the true names, as in MPS, and pair the halves of each two-sided row:

\\@ column flow(a_b) "flow[a b]"
\\@ range ramp_lower "ramp"
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
import scipy.sparse as sp

from sparseqp._errors import InvalidProblem
from sparseqp._io.default_names import NAME_FIELDS, default_names, names_of
from sparseqp._io.mps import names
from sparseqp._io.mps.writer import INFINITY
from sparseqp._problem import Problem
from sparseqp._types import Sparse

PREFIX = "\\@ "
TITLE = "problem"
# CPLEX reads lines of 560 characters, and one term may hold two names.
LINE_WIDTH, LONGEST_NAME = 100, 200
_KEYWORD = (
    r"m(in|ax)(imi[sz]e|imum)?|subject|such|to|that|st\.?|s\.t\.|bounds?|free|bin(ary|aries)?|gen(erals?)?|integers?|"
    r"semis?|sos|s[12]|lazy|user|pwlobj|end"
)
# Readers take a name for a number if it begins like an exponent, an infinity or a NaN.
_WRITABLE = re.compile(rf"(?!({_KEYWORD})$|e\d|inf|nan)[a-z_][\w.(),]*", re.ASCII | re.IGNORECASE)


def lp_lines(problem: Problem) -> Iterator[str]:
    if problem.cones is not None or problem.quadratic_constraints:
        raise InvalidProblem(
            "cones and quadratic constraints are not written to LP files; write .mps, .cbf or .npz instead"
        )
    true_columns = names_of(problem, "variable_names")
    true_rows = [*names_of(problem, "equality_names"), *names_of(problem, "inequality_names")]
    lower, upper = np.r_[problem.b, problem.h_lower].tolist(), np.r_[problem.b, problem.h].tolist()
    equalities, count = len(problem.b), len(true_rows)
    ranged = [row for row in range(equalities, count) if -math.inf < lower[row] and upper[row] < math.inf]
    columns = _stand_ins(true_columns)
    *rows, objective = _stand_ins([*true_rows, *(f"{true_rows[row]}_lower" for row in ranged), "obj"])
    lower_halves = dict(zip(ranged, rows[count:], strict=True))

    yield f"{PREFIX}name {TITLE} {json.dumps(problem.name)}\n"
    for field, kind, written in (
        ("variable_names", "column", columns),
        ("equality_names", "row", rows[:equalities]),
        ("inequality_names", "row", rows[equalities:count]),
    ):
        if getattr(problem, field) is None and written == _stand_ins(names_of(problem, field)):
            yield f"{PREFIX}unnamed {field}\n"
        else:
            yield from names.comments(kind, written, names_of(problem, field), PREFIX)
    yield from names.comments("range", lower_halves.values(), (rows[row] for row in ranged), PREFIX)

    yield "Maximize\n" if problem.negated else "Minimize\n"
    yield from _wrapped(objective, _objective(problem, columns))
    yield "Subject To\n"
    M = sp.csr_array(sp.vstack([problem.A, problem.G]))
    for row in range(count):
        entries = slice(M.indptr[row], M.indptr[row + 1])
        terms = list(map(_term, M.data[entries].tolist(), map(columns.__getitem__, M.indices[entries].tolist())))
        terms = terms or [_term(0.0, columns[0])]
        if row < equalities:
            yield from _wrapped(rows[row], [*terms, f"= {upper[row]!r}"])
            continue
        if upper[row] < math.inf:
            yield from _wrapped(rows[row], [*terms, f"<= {upper[row]!r}"])
        if upper[row] == math.inf or row in lower_halves:
            yield from _wrapped(lower_halves.get(row, rows[row]), [*terms, f">= {max(lower[row], -INFINITY)!r}"])
    yield "Bounds\n"
    for name, low, high in zip(columns, problem.lb.tolist(), problem.ub.tolist(), strict=True):
        if (low, high) == (-math.inf, math.inf):
            yield f" {name} free\n"
        elif (low, high) != (0, math.inf):
            yield f" {low:+} <= {name} <= {high:+}\n"
    yield "End\n"


def as_written(problem: Problem, text: bytes) -> Problem:
    """The problem that was read from `text`, with what our comments in it say."""
    if not text.startswith(PREFIX.encode()):
        return problem
    true = names.TrueNames(text)
    problem = _with_ranges_joined(problem, true)
    changes: dict[str, object] = {"name": true.of("name", [TITLE])[0]}
    for field, kind in zip(NAME_FIELDS, ("column", "row", "row"), strict=True):
        written = list(getattr(problem, field) or ())
        defaults = default_names(field, len(written))
        is_made_up = true.are_made_up(field, defaults) and written == _stand_ins(defaults)
        changes[field] = None if is_made_up else true.of(kind, written)
    return problem.replace(**changes)


def _with_ranges_joined(problem: Problem, true: names.TrueNames) -> Problem:
    """Halves that someone has edited apart stay two rows."""
    written = list(problem.inequality_names or ())
    place = {name: row for row, name in enumerate(written)}
    whole = np.array([place.get(name, row) for row, name in enumerate(true.of("range", written))], int)
    G, rows = sp.csr_array(problem.G), np.arange(len(written))
    if (whole == rows).all():
        return problem
    is_half = (whole != rows) & (whole[whole] == whole) & (abs(G - G[whole]).sum(axis=1) == 0)
    h_lower, h, kept = problem.h_lower.copy(), problem.h.copy(), np.flatnonzero(~is_half)
    np.maximum.at(h_lower, whole[is_half], problem.h_lower[is_half])
    np.minimum.at(h, whole[is_half], problem.h[is_half])
    return problem.replace(G=G[kept], h=h[kept], h_lower=h_lower[kept], inequality_names=[written[row] for row in kept])


def _stand_ins(true: Iterable[str]) -> list[str]:
    return names.stand_ins(true, _is_writable, _respelt)


def _is_writable(name: str) -> bool:
    return len(name) <= LONGEST_NAME and bool(_WRITABLE.fullmatch(name))


def _respelt(name: str) -> str:
    stem = re.sub(r"[^\w.(),]", "_", name[: LONGEST_NAME // 2].replace("[", "(").replace("]", ")"), flags=re.ASCII)
    return stem if _is_writable(stem) else f"_{stem}"


def _objective(problem: Problem, columns: Sequence[str]) -> Iterator[str]:
    sign = -1.0 if problem.negated else 1.0
    # Readers number the variables as they meet them, so those that cost nothing are listed too.
    yield from map(_term, (sign * problem.q).tolist(), columns)
    if problem.P.nnz:
        yield from chain(["+ ["], _products(sign * problem.P, columns), ["] / 2"])
    if problem.offset:
        yield _term(sign * problem.offset, "").rstrip()


def _products(P: Sparse, columns: Sequence[str]) -> Iterator[str]:
    triangle = sp.coo_array(sp.triu(P))
    for i, j, value in zip(triangle.row.tolist(), triangle.col.tolist(), triangle.data.tolist(), strict=True):
        yield _term(value, f"{columns[i]} ^2") if i == j else _term(2 * value, f"{columns[i]} * {columns[j]}")


def _term(coefficient: float, factor: str) -> str:
    return f"{'-' if coefficient < 0 else '+'} {abs(coefficient)!r} {factor}"


def _wrapped(label: str, terms: Iterable[str]) -> Iterator[str]:
    line = f" {label}:"
    for term in terms:
        if len(line) + len(term) >= LINE_WIDTH:
            yield line + "\n"
            line = " "
        line += " " + term
    yield line + "\n"
