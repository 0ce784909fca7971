"""An explanation as plain text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sparseqp._explain.explanation import Limit, Move
from sparseqp._explain.folding import family, folded, unfolded
from sparseqp._explain.limits import Limits, name_of
from sparseqp._problem import Problem
from sparseqp._result import Status
from sparseqp._rows.cones import codes_of
from sparseqp._rows.kinds import KINDS

# A row is cut after this many terms, which is about what fits on a line.
TERMS_SHOWN = 5
# And a norm after this many entries: enough for a distance in space.
ENTRIES_SHOWN = 3
# A norm whose entries take more characters than this, such as a portfolio's risk, is shown by their count alone.
WIDEST_NORM = 100
# A folded family of up to this many, such as the sectors of a mandate, is listed by name.
MOST_LISTED = 20
# Names are aligned up to this width, so that one long name does not push every line out.
WIDEST_COLUMN = 24


def conflict_words(limits: Limits, conflict: Sequence[Limit], irreducible: bool, *, fold: bool) -> str:
    # Which side of an equality a proof leans on is of no interest to a reader.
    likenesses = ((limit.kind, family(limit.name), limit.kind == "equality" or limit.side) for limit in conflict)
    groups = folded(likenesses) if fold else unfolded(len(conflict))
    lines = []
    for group, name in zip(groups, _name_column(conflict, groups), strict=True):
        limit = conflict[group[0]]
        statement = _statement(limits, limit)
        if len(group) > 1:
            example = statement if limit.kind == "bound" else f"{printable(limit.name)}: {statement}"
            statement = f"{len(group)} limits, such as {example}"
            if len(group) <= MOST_LISTED:
                statement += f"; also {', '.join(printable(conflict[position].name) for position in group[1:])}"
        lines.append(f"  {limit.kind:<10}  {name}  {statement}")
    return framed(lines, "problem", "limit", len(conflict), irreducible)


def framed(lines: Sequence[str], whole: str, part: str, count: int, irreducible: bool) -> str:
    """The lines of a conflict of `count` parts, between its opening and its close."""
    claim = f"this {part} can never hold" if count == 1 else f"these {count} {part}s cannot all hold"
    text = [f"The {whole} is infeasible: {claim}.", *lines]
    if not irreducible:
        text.append("A smaller set among them may conflict too.")
    elif count > 1:
        text.append("The set is irreducible: without any one of them, the others can hold.")
    return "\n".join(text)


def ray_words(problem: Problem, ray: Sequence[Move], *, fold: bool) -> str:
    verb = "rises" if problem.negated else "falls"
    movers = "this variable moves" if len(ray) == 1 else f"these {len(ray)} variables move together"
    slope = abs(sum(problem.q[move.index] * move.rate for move in ray))
    groups = folded((family(move.name), move.rate > 0) for move in ray) if fold else unfolded(len(ray))
    lines = []
    for group, name in zip(groups, _name_column(ray, groups), strict=True):
        move = ray[group[0]]
        others = f"{len(group)} variables, of which the fastest is {printable(move.name)} at " if len(group) > 1 else ""
        lines.append(f"  {name}  {others}{move.rate:+.6g}")
    return "\n".join(
        [
            f"The problem has no optimum: from any feasible point, the objective {verb} without end as {movers}.",
            *lines,
            f"Each such step changes the objective by {slope if problem.negated else -slope:+.6g}, "
            "and no limit stands in the way.",
        ]
    )


def _name_column(members: Sequence[Limit | Move], groups: list[list[int]]) -> list[str]:
    return aligned([(family if len(group) > 1 else str)(members[group[0]].name) for group in groups])


def aligned(names: Sequence[str]) -> list[str]:
    names = [printable(name) for name in names]
    width = min(max(map(len, names), default=0), WIDEST_COLUMN)
    return [name.ljust(width) for name in names]


def no_proof_words(status: Status) -> str:
    if status == Status.optimal:
        return "The problem was solved: there is nothing to explain."
    return f"The solve ended as {status}, with no proof that the problem is infeasible or unbounded."


def _statement(limits: Limits, limit: Limit) -> str:
    if limit.kind == "cone":
        return _cone(limits, limit.index)
    relation = "=" if limit.kind == "equality" else "<=" if limit.side == "upper" else ">="
    if limit.kind == "bound":
        left = printable(limit.name)
    elif limit.kind == "quadratic":
        left = "x'Px/2 + q'x"
    else:
        left = _row(limits, limits.rows, limit.index + (len(limits.problem.b) if limit.kind == "inequality" else 0))
    return f"{left} {relation} {_in_full(limit.value)}"


def _cone(limits: Limits, index: int) -> str:
    head, stop = limits.pieces.starts[index : index + 2].tolist()
    if statement := KINDS[codes_of(limits.cones)[index]].statement:
        rows, a = (_cone_row(limits, row) for row in range(head, stop)), limits.cones.exponents[index]
        return statement.format(*(f"({row})" if " " in row else row for row in rows), a=a, b=1 - a)
    right, *tail = (_cone_row(limits, row) for row in range(head, min(stop, head + 1 + ENTRIES_SHOWN)))
    if stop - head - 1 > ENTRIES_SHOWN:
        tail.append(f"... ({stop - head - 1} entries)")
    if sum(map(len, tail)) > WIDEST_NORM:
        tail = [f"... ({stop - head - 1} entries)"]
    return f"norm({', '.join(tail)}) <= {right}" if tail else f"0 <= {right}"


def _cone_row(limits: Limits, row: int) -> str:
    terms, shift = _row(limits, limits.cone_rows, row), float(limits.cones.g[row])
    if limits.cone_rows.indptr[row] == limits.cone_rows.indptr[row + 1]:
        return _in_full(shift)
    return f"{terms} {'-' if shift < 0 else '+'} {_in_full(abs(shift))}" if shift else terms


def _in_full(value: float) -> str:
    """As two limits may cross in their last digit."""
    return repr(value + 0.0).removesuffix(".0")


def _row(limits: Limits, rows: Any, position: int) -> str:
    text = ""
    start, stop = rows.indptr[position : position + 2]
    for entry in range(start, min(stop, start + TERMS_SHOWN)):
        value, name = rows.data[entry], name_of(limits.problem.variable_names, "x", int(rows.indices[entry]))
        sign = (" - " if value < 0 else " + ") if text else ("-" if value < 0 else "")
        text += sign + ("" if abs(value) == 1 else f"{abs(value):.6g} ") + printable(name)
    if stop - start > TERMS_SHOWN:
        text += f" + ... ({stop - start} terms)"
    return text or "0"


def printable(name: str) -> str:
    """A name with a line break or a terminal escape in it is shown quoted."""
    return name if name.isprintable() else repr(name)
