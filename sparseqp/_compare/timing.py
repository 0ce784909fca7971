"""Which runs are timed, and how often: briefly at first, and again only where an alarm would follow."""

from __future__ import annotations

from collections.abc import Callable
from statistics import median

from sparseqp._compare import changes, decision
from sparseqp._compare.baseline import Baseline, Entry
from sparseqp._compare.yardstick import Sample

# The samples of one look share its luck, so no run is stored, and no alarm raised, on fewer looks than this.
LEAST_LOOKS = 4
# A suspect that is still unsure after so many is too near the line to tell.
MOST_LOOKS = 8


def time_entries(new: Baseline, old: Baseline | None, look: Callable[[Entry], list[Sample]], is_stored: bool) -> None:
    """Fills in the samples. The looks go round the problems, so that those at one problem lie apart in time."""
    entries = [entry for entry in new.entries if entry.passed]
    for _ in range(LEAST_LOOKS if is_stored else 1):
        for entry in entries:
            entry.samples += look(entry)
    if old is not None:
        _confirm(entries, old, changes.is_same_processor(old, new), look)


def _confirm(
    entries: list[Entry], old: Baseline, is_same_processor: bool, look: Callable[[Entry], list[Sample]]
) -> None:
    stored = {label: entry.samples for label, entry in old.by_label().items() if entry.samples}

    def is_suspect(entry: Entry) -> bool:
        usual = median(sample.relative for sample in stored[entry.label])
        return decision.is_suspect([sample.relative / usual for sample in entry.samples])

    def is_unsure(entry: Entry) -> bool:
        verdict = changes.time_ratio(stored[entry.label], entry.samples, is_same_processor).verdict
        return verdict == "unsure" and is_suspect(entry)

    suspects = [entry for entry in entries if entry.samples and entry.label in stored and is_suspect(entry)]
    for entry in suspects:
        entry.samples = []  # they were picked for being high
    for looks in range(1, 1 + MOST_LOOKS):
        for entry in suspects:
            entry.samples += look(entry)
        if looks >= LEAST_LOOKS:
            suspects = [entry for entry in suspects if entry.samples and is_unsure(entry)]
