"""Solutions by name, as JSON or CSV."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from sparseqp._cli import console, paths
from sparseqp._fields import quadrics_of
from sparseqp._io.atomic import replacing
from sparseqp._io.default_names import cone_names, names_of
from sparseqp._io.faults import quoted
from sparseqp._io.spreadsheet import as_csv
from sparseqp._problem import Problem
from sparseqp._result import Result


class Entry(NamedTuple):
    kind: str
    name: str
    value: float  # of the variable, or of the row's left-hand side
    multiplier: float


def require_solution_path(path: str) -> None:
    if Path(path).suffix.lower() not in (".json", ".csv"):
        raise ValueError(f"cannot tell how to write a solution to {path!r}; end it in .json or .csv")
    paths.require_writable(path)


def write_solution(problem: Problem, result: Result, path: str) -> None:
    as_text = _as_csv if Path(path).suffix.lower() == ".csv" else _as_json
    with console.working(f"writing {path}"), replacing(path) as file:
        file.write(as_text(problem, result).encode())


def read_start(problem: Problem, path: str) -> list[Any]:
    """The x in a JSON solution, matched to the problem's variables by name."""
    try:
        values = {name: entry["value"] for name, entry in json.loads(Path(path).read_bytes())["variables"].items()}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError(f"{path} is not a JSON solution written by --solution") from None
    names = _distinct(names_of(problem, "variable_names"))
    if missing := [name for name in names if name not in values]:
        raise ValueError(f"{path} has no value for the variable {quoted(missing[0])}")
    return [values[name] for name in names]


def _entries(problem: Problem, result: Result) -> Iterator[Entry]:
    x, constraints = result.x, problem.quadratic_constraints
    quadratic_names = [constraint.name or f"quadratic[{index}]" for index, constraint in enumerate(constraints)]
    quadratic_values = quadrics_of(problem).values(x)
    blocks: tuple[tuple[str, Iterable[str], Any, Any], ...] = (
        ("variable", names_of(problem, "variable_names"), x, result.z_box),
        ("equality", names_of(problem, "equality_names"), problem.A @ x, result.y),
        ("inequality", names_of(problem, "inequality_names"), problem.G @ x, result.z),
        ("quadratic", quadratic_names, quadratic_values, result.z_quadratic),
    )
    for kind, names, values, multipliers in blocks:
        for name, value, multiplier in zip(names, values, multipliers, strict=True):
            yield Entry(kind, name, float(value) + 0.0, float(multiplier) + 0.0)  # adding zero turns -0 into 0


def _cones(problem: Problem, result: Result) -> Iterator[tuple[str, list[float], list[float]]]:
    """Each cone's name, its piece of F x + g, and its multipliers."""
    if (cones := problem.cones) is not None:
        values, multipliers = (iter((part + 0.0).tolist()) for part in (cones.F @ result.x + cones.g, result.z_cone))
        for name, size in zip(cone_names(problem), cones.sizes.tolist(), strict=True):
            yield name, list(islice(values, size)), list(islice(multipliers, size))


def _as_json(problem: Problem, result: Result) -> str:
    def by_name(part: list[Entry]) -> dict[str, dict[str, float]]:
        values = ({"value": entry.value, "multiplier": entry.multiplier} for entry in part)
        return dict(zip(_distinct(entry.name for entry in part), values, strict=True))

    entries = list(_entries(problem, result))
    variables, rows = by_name(entries[: len(result.x)]), by_name(entries[len(result.x) :])
    content = {"status": result.status, "objective": result.objective, "variables": variables, "constraints": rows}
    if problem.cones is not None:
        pieces = ({"value": value, "multiplier": multiplier} for _, value, multiplier in _cones(problem, result))
        content["cones"] = dict(zip(_distinct(cone_names(problem)), pieces, strict=True))
    return console.as_json(content, indent=1) + "\n"


def _as_csv(problem: Problem, result: Result) -> str:
    entries = list(_entries(problem, result))
    for name, values, multipliers in _cones(problem, result):
        entries += (Entry("cone", f"{name}[{k}]", value, multipliers[k]) for k, value in enumerate(values))
    return as_csv([Entry._fields, ("objective", str(result.status), float(result.objective), ""), *entries])


def _distinct(names: Iterable[str]) -> list[str]:
    """A repeated name gets its position appended, since a JSON key can hold only one value."""
    out: dict[str, None] = {}
    for position, name in enumerate(names):
        while name in out:
            name += f"#{position}"
        out[name] = None
    return list(out)
