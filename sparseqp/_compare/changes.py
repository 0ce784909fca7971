"""What has changed since a baseline, and whether that is a regression."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from sparseqp._compare import decision, report
from sparseqp._compare.baseline import Baseline, Entry
from sparseqp._compare.decision import Estimate
from sparseqp._compare.yardstick import Sample

REGRESSIONS = ("wrong", "fails", "other answer", "slower", "more work")
FALSE_CLAIMS = ("inaccurate", "unproven")
# When the yardstick slows by a factor s, a solve slows by s to a power that is within about this of 1.
SPELL_DOUBT = 0.3
# A slow spell alone can push a run past the time limit, if it took more than this share of it before.
NEAR_THE_LIMIT = 1 / 3


class Change(NamedTuple):
    label: str
    finding: str
    remarks: Sequence[str] = ()
    before: float = math.nan  # seconds
    now: float = math.nan
    ratio: float = math.nan  # with the speed of the machine taken out

    @property
    def is_regression(self) -> bool:
        return self.finding in REGRESSIONS


def yardstick_ratio(old: Sequence[Sample], new: Sequence[Sample]) -> float:
    return median(sample.yardstick for sample in new) / median(sample.yardstick for sample in old)


def time_ratio(old: Sequence[Sample], new: Sequence[Sample], is_same_processor: bool) -> Estimate:
    """In yardsticks. Another processor may just favour the yardstick, so there the seconds must bear a slowdown out."""
    shift = yardstick_ratio(old, new)
    ratio = Estimate.of([sample.relative for sample in new]).over(Estimate.of([sample.relative for sample in old]))
    doubt = max(shift, 1 / shift) ** SPELL_DOUBT
    low = ratio.low if is_same_processor else ratio.low * min(shift, 1)
    return Estimate(ratio.middle, low / doubt, ratio.high * doubt)


def is_same_processor(old: Baseline, new: Baseline) -> bool:
    return old.machine.get("processor") == new.machine.get("processor")


def between(old: Baseline, new: Baseline) -> list[Change]:
    before, now = old.by_label(), new.by_label()
    changes = [
        _change(before[label], entry, old, new)
        if label in before
        else Change(label, "new", [entry.outcome], now=entry.seconds)
        for label, entry in now.items()
    ]
    return changes + [
        Change(label, "not run", before=entry.seconds) for label, entry in before.items() if label not in now
    ]


def _change(before: Entry, now: Entry, old: Baseline, new: Baseline) -> Change:
    remarks = ["the file has changed"] if before.digest != now.digest else []
    if before.outcome != now.outcome:
        remarks.append(f"{before.outcome} to {now.outcome}")
    if now.note and not now.passed:
        remarks.append(now.note)
    change = Change(now.label, "", remarks, before.seconds, now.seconds)
    if not (before.passed and now.passed):
        return change._replace(finding=_of_verdicts(before, now, new.time_limit))

    is_same_answer = before.outcome == now.outcome
    if before.objective is not None and now.objective is not None:
        # Each may be off by its own tolerance.
        is_same_answer = abs(now.objective - before.objective) <= (old.tolerance + new.tolerance) * (
            1 + abs(before.objective)
        )
        if not is_same_answer:
            remarks.append(f"objective {before.objective:.10g} to {now.objective:.10g}")
    remarks += _differences(before.counts, now.counts)
    ratio = Estimate(math.nan, 0, math.inf)
    if before.samples and now.samples:
        ratio = time_ratio(before.samples, now.samples, is_same_processor(old, new))
    return change._replace(
        finding=_of_work(before, now, ratio) if is_same_answer else "other answer", ratio=ratio.middle
    )


def _of_verdicts(before: Entry, now: Entry, time_limit: float) -> str:
    if now.passed:
        return "mended"
    if now.verdict in FALSE_CLAIMS and before.verdict not in FALSE_CLAIMS:
        return "wrong"
    if not before.passed:
        return "still fails"
    was_near = not before.samples or before.seconds > NEAR_THE_LIMIT * time_limit  # only then are there no samples
    return "unsure" if now.verdict in ("time limit", "skipped") and was_near else "fails"


def _of_work(before: Entry, now: Entry, ratio: Estimate) -> str:
    if ratio.verdict == "slower":
        return "slower"
    if Estimate(1, 1, 1).over(ratio).verdict == "slower":
        return "faster"
    if (
        decision.grown_counts(before.counts, now.counts, decision.SLOWER)
        and not ratio.middle < 1 / decision.PROCESS_BIAS
    ):
        return "more work"
    return "ok" if ratio.verdict == "ok" or ratio.middle <= decision.SUSPECT else "unsure"


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            yield f"{name} {old.get(name, 'unset')} to {new.get(name, 'unset')}"


def markdown(old: Baseline, new: Baseline, changes: Sequence[Change]) -> str:
    table = [["problem", "before, s", "now, s", "ratio", "finding", "changes"], ["---", *["---:"] * 3, "---", "---"]]
    for change in changes:
        figures = (
            "" if math.isnan(value) else report.figure(value) for value in (change.before, change.now, change.ratio)
        )
        finding = f"**{change.finding}**" if change.is_regression else change.finding
        remarks = report.plain("; ".join(change.remarks))
        table.append([report.plain(change.label), *figures, finding, remarks])
    lines = [f"The baseline is of {old.date}."]
    before, now = ({**run.versions, **run.machine, **run.settings, "time_limit": run.time_limit} for run in (old, new))
    if differences := list(_differences(before, now)):
        lines.append(f"Since then: {'; '.join(differences)}.")
    then, since = ([sample for entry in run.entries for sample in entry.samples] for run in (old, new))
    if then and since:
        shift = yardstick_ratio(then, since)
        lines.append(f"The machine takes {shift:.2f} times as long for fixed work, which the ratios leave out.")
    count = sum(change.is_regression for change in changes)
    lines.append(f"**Regressions: {count}.**" if count else "No regression found.")
    return report.as_table(table) + "\n" + "\n".join(lines) + "\n"
