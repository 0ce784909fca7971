"""An explanation as plain text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sparseqp._explain.explanation import Limit, Move
from sparseqp._explain.limits import Limits, name_of
from sparseqp._problem import Problem
from sparseqp._result import Status

# A row is cut after this many terms, which is about what fits on a line.
TERMS_SHOWN = 5
# And a norm after this many entries: enough for a distance in space.
ENTRIES_SHOWN = 3
# Names are aligned up to this width, so that one long name does not push every line out.
WIDEST_COLUMN = 24


def conflict_words(limits: Limits, conflict: Sequence[Limit], irreducible: bool) -> str:
    if len(conflict) == 1:
        opening = "The problem is infeasible: this limit can never hold."
    else:
        opening = f"The problem is infeasible: these {len(conflict)} limits cannot all hold."
    names = [_printable(limit.name) for limit in conflict]
    width = min(max(map(len, names), default=0), WIDEST_COLUMN)
    lines = [
        f"  {limit.kind:<10}  {name:<{width}}  {_statement(limits, limit)}"
        for limit, name in zip(conflict, names, strict=True)
    ]
    if not irreducible:
        lines.append("A smaller set among them may conflict too.")
    elif len(conflict) > 1:
        lines.append("The set is irreducible: without any one of them, the others can hold.")
    return "\n".join([opening, *lines])


def ray_words(problem: Problem, ray: Sequence[Move]) -> str:
    verb = "rises" if problem.negated else "falls"
    movers = "this variable moves" if len(ray) == 1 else f"these {len(ray)} variables move together"
    slope = abs(sum(problem.q[move.index] * move.rate for move in ray))
    names = [_printable(move.name) for move in ray]
    width = min(max(map(len, names)), WIDEST_COLUMN)
    return "\n".join(
        [
            f"The problem has no optimum: from any feasible point, the objective {verb} without end as {movers}.",
            *(f"  {name:<{width}}  {move.rate:+.6g}" for move, name in zip(ray, names, strict=True)),
            f"Each such step changes the objective by {slope if problem.negated else -slope:+.6g}, "
            "and no limit stands in the way.",
        ]
    )


def no_proof_words(status: Status) -> str:
    if status == Status.optimal:
        return "The problem was solved: there is nothing to explain."
    return f"The solve ended as {status}, with no proof that the problem is infeasible or unbounded."


def _statement(limits: Limits, limit: Limit) -> str:
    if limit.kind == "cone":
        return _cone(limits, limit.index)
    relation = "=" if limit.kind == "equality" else "<=" if limit.side == "upper" else ">="
    if limit.kind == "bound":
        left = _printable(limit.name)
    elif limit.kind == "quadratic":
        left = "x'Px/2 + q'x"
    else:
        left = _row(limits, limits.rows, limit.index + (len(limits.problem.b) if limit.kind == "inequality" else 0))
    return f"{left} {relation} {_in_full(limit.value)}"


def _cone(limits: Limits, index: int) -> str:
    head, stop = limits.pieces.starts[index : index + 2].tolist()
    right, *tail = (_cone_row(limits, row) for row in range(head, min(stop, head + 1 + ENTRIES_SHOWN)))
    if stop - head - 1 > ENTRIES_SHOWN:
        tail.append(f"... ({stop - head - 1} entries)")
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
        text += sign + ("" if abs(value) == 1 else f"{abs(value):.6g} ") + _printable(name)
    if stop - start > TERMS_SHOWN:
        text += f" + ... ({stop - start} terms)"
    return text or "0"


def _printable(name: str) -> str:
    """A name with a line break or a terminal escape in it is shown quoted."""
    return name if name.isprintable() else repr(name)
