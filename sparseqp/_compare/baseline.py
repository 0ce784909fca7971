"""A run of `compare` as it is stored: JSON, with all that is needed to judge a later one."""

from __future__ import annotations

import json
import math
import os
import platform
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from statistics import median
from typing import Any

from sparseqp._compare.report import processor
from sparseqp._compare.runs import Run, tolerance_under
from sparseqp._compare.solvers import SOLVERS
from sparseqp._compare.yardstick import Sample
from sparseqp._errors import FormatError
from sparseqp._io.atomic import replacing

FORMAT_KEY, FORMAT = "sparseqp_baseline", 1
COUNTS = ("iterations", "factorizations", "factor_nonzeros")
LIBRARIES = ("numpy", "scipy", "scikit-sparse")


@dataclass
class Entry:
    """One solver on one problem."""

    problem: str
    solver: str
    verdict: str
    note: str = ""
    objective: float | None = None
    counts: dict[str, int] = field(default_factory=dict)
    digest: str = ""  # of the file
    samples: list[Sample] = field(default_factory=list)

    @classmethod
    def of(cls, run: Run, digest: str) -> Entry:
        counts = {name: int(count) for name in COUNTS if (count := getattr(run, name)) is not None}
        objective = run.objective if math.isfinite(run.objective) else None
        return cls(run.problem, run.solver, run.verdict, run.note, objective, counts, digest)

    @property
    def label(self) -> str:
        return self.problem if self.solver == "sparseqp" else f"{self.problem} by {self.solver}"

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    @property
    def outcome(self) -> str:
        """The status that was proved, or else the verdict."""
        return (self.note or "optimal") if self.passed else self.verdict

    @property
    def seconds(self) -> float:
        return median(sample.seconds for sample in self.samples) if self.samples else math.nan


@dataclass
class Baseline:
    date: str
    versions: dict[str, str]
    machine: dict[str, str]
    settings: dict[str, Any]
    time_limit: float
    entries: list[Entry] = field(default_factory=list)

    @classmethod
    def begun_now(cls, solvers: Iterable[str], settings: Mapping[str, Any], time_limit: float) -> Baseline:
        versions = {name: SOLVERS[name].version for name in ("sparseqp", *solvers)}
        versions |= {"python": platform.python_version()} | {name: metadata.version(name) for name in LIBRARIES}
        machine = {"processor": processor(), "cores": str(os.cpu_count()), "system": platform.platform()}
        return cls(datetime.now(UTC).isoformat(timespec="seconds"), versions, machine, dict(settings), time_limit)

    @property
    def tolerance(self) -> float:
        return tolerance_under(self.settings)

    def by_label(self) -> dict[str, Entry]:
        return {entry.label: entry for entry in self.entries}


def save(baseline: Baseline, path: Path) -> None:
    """With a line for each entry, so that a diff shows which changed."""
    heading: dict[str, Any] = {FORMAT_KEY: FORMAT} | asdict(baseline)
    entries = ",\n".join(map(json.dumps, heading.pop("entries")))
    with replacing(path) as file:
        file.write(f'{json.dumps(heading)[:-1]}, "entries": [\n{entries}\n]}}\n'.encode())


def load(path: Path) -> Baseline:
    try:
        content = json.loads(path.read_bytes())
        if (version := content[FORMAT_KEY]) == FORMAT:
            return _baseline_in(content)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise FormatError(f"{path} is not a run stored by sparseqp compare --save, or it is damaged") from None
    raise FormatError(f"{path} has format {version!r}, and this release reads {FORMAT}; upgrade, or save it again")


def _baseline_in(content: Mapping[str, Any]) -> Baseline:
    date = datetime.fromisoformat(content["date"]).astimezone(UTC).isoformat(timespec="seconds")
    versions, machine = ({name: str(word) for name, word in content[key].items()} for key in ("versions", "machine"))
    settings, entries = dict(content["settings"]), list(map(_entry_in, content["entries"]))
    if not math.isfinite(tolerance_under(settings)):
        raise ValueError
    return Baseline(date, versions, machine, settings, float(content["time_limit"]), entries)


def _entry_in(content: Mapping[str, Any]) -> Entry:
    samples = [Sample(*map(float, sample)) for sample in content["samples"]]
    objective = None if content["objective"] is None else float(content["objective"])
    if not (all(0 < time < math.inf for sample in samples for time in sample) and math.isfinite(objective or 0)):
        raise ValueError
    words = {key: str(content[key]) for key in ("problem", "solver", "verdict", "note", "digest")}
    counts = {name: int(count) for name, count in content["counts"].items()}
    return Entry(**words, objective=objective, counts=counts, samples=samples)
