"""The rule for a stored baseline, on made-up samples."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from sparseqp._compare import changes, history, timing
from sparseqp._compare.baseline import Baseline, Entry
from sparseqp._compare.yardstick import Sample

# Each problem feels a slow spell to this power.
SENSITIVITY = {"dense": 0.7, "sparse": 1.0, "tiny": 1.2}
STEADY = Entry("a", "sparseqp", "pass", objective=100.0, counts={"iterations": 20}, samples=[Sample(0.1, 0.004)] * 20)


def stored(*entries, processor="one", **settings):
    return Baseline(
        "2026-01-01T00:00:00+00:00", {"sparseqp": "1"}, {"processor": processor}, settings, 60.0, [*entries]
    )


def measured(rng, spell, old=None, slowdown=1.0, samples=10, processor="one", yardstick=1.0):
    """Samples jitter by 5%, and one in ten is held up. Each look has its own luck, and one in twenty has much."""
    looks = Counter()

    def look(entry):
        looks[entry.problem] += 1
        luck = rng.lognormal(0, 0.02) * (1.3 if rng.random() < 0.05 else 1)
        noise = rng.lognormal(0, 0.05, samples) * np.where(rng.random(samples) < 0.1, 2, 1)
        seconds = 0.1 * slowdown * spell ** SENSITIVITY[entry.problem] * luck * noise
        return [Sample(time, 0.004 * spell * yardstick * rng.lognormal(0, 0.02)) for time in seconds]

    new = stored(*(Entry(name, "sparseqp", "pass") for name in SENSITIVITY), processor=processor)
    timing.time_entries(new, old, look, is_stored=old is None)
    return new, looks


def findings(rng, old, spell, **how):
    return [change.finding for change in changes.between(old, measured(rng, spell, old, **how)[0])]


@pytest.mark.parametrize("samples", [4, 10])
@pytest.mark.parametrize("spell", [1.0, 1.6])
def test_unchanged_runs_pass_whatever_the_machines_speed(rng, spell, samples):
    old, _ = measured(rng, spell, samples=samples)
    for later in [1.0, 1.6] * 5:
        assert not set(findings(rng, old, later, samples=samples)) & set(changes.REGRESSIONS)


@pytest.mark.parametrize(("spell", "later"), [(1.0, 1.0), (1.6, 1.6), (1.0, 1.6), (1.6, 1.0)])
def test_a_slowdown_of_three_tenths_fails_whatever_the_machines_speed(rng, spell, later):
    assert "slower" in findings(rng, measured(rng, spell)[0], later, slowdown=1.3)


def test_only_a_suspect_is_measured_again(rng):
    old, looks = measured(rng, 1.0)
    assert set(looks.values()) == {timing.LEAST_LOOKS}
    assert set(measured(rng, 1.0, old, slowdown=0.5)[1].values()) == {1}
    assert min(measured(rng, 1.0, old, slowdown=2.0)[1].values()) > timing.LEAST_LOOKS


def test_a_processor_that_favours_the_yardstick_raises_no_alarm(rng):
    old, _ = measured(rng, 1.0)
    assert "slower" not in findings(rng, old, 1.0, processor="other", yardstick=0.5)
    assert "slower" in findings(rng, old, 1.0, processor="other", slowdown=1.5)


FAILED = {"objective": None, "samples": []}


@pytest.mark.parametrize(
    ("before", "now", "finding", "is_regression"),
    [
        ({}, {"objective": 100.00001, "counts": {"iterations": 21}}, "ok", False),
        ({}, {"objective": 100.01}, "other answer", True),
        ({}, {"objective": None, "note": "primal_infeasible"}, "other answer", True),
        ({}, {"verdict": "inaccurate", **FAILED}, "wrong", True),
        ({"verdict": "gave up", **FAILED}, {"verdict": "unproven", **FAILED}, "wrong", True),
        ({}, {"verdict": "gave up", **FAILED}, "fails", True),
        ({}, {"verdict": "time limit", **FAILED}, "fails", True),
        ({"samples": [Sample(50, 0.004)]}, {"verdict": "time limit", **FAILED}, "unsure", False),
        ({"verdict": "error", **FAILED}, {"verdict": "gave up", **FAILED}, "still fails", False),
        ({"verdict": "error", **FAILED}, {}, "mended", False),
        ({}, {"counts": {"iterations": 26}}, "more work", True),
        ({}, {"counts": {"iterations": 26}, "samples": [Sample(0.05, 0.004)] * 20}, "faster", False),
    ],
)
def test_findings(before, now, finding, is_regression):
    (change,) = changes.between(stored(replace(STEADY, **before)), stored(replace(STEADY, **now)))
    assert (change.finding, change.is_regression) == (finding, is_regression)


def test_the_report_says_what_changed():
    old = stored(STEADY, replace(STEADY, problem="gone"))
    slow = replace(STEADY, digest="new", counts={"iterations": 41}, samples=[Sample(0.4, 0.008)] * 20)
    new = stored(slow, replace(STEADY, problem="b|c"), polish=False)
    text = changes.markdown(old, new, changes.between(old, new))
    assert text.splitlines()[2:5] == [
        "| a | 0.100 | 0.400 | 2.00 | **slower** | the file has changed; iterations 20 to 41 |",
        r"| b\|c |  | 0.100 |  | new | optimal |",
        "| gone | 0.100 |  |  | not run |  |",
    ]
    assert "polish unset to False" in text and "Regressions: 1" in text


def test_a_history_takes_the_machine_out_and_leaves_gaps(tmp_path):
    times = [Sample(0.1, 0.004), Sample(0.2, 0.008), None, Sample(0.3, 0.004)]
    entries = [{"samples": [time] * 20} if time else {"verdict": "error", **FAILED} for time in times]
    runs = [stored(replace(STEADY, problem="_$\\a$", **entry)) for entry in entries]
    (course,) = history.courses(runs).values()
    assert course == pytest.approx([1, 1, np.nan, 3], nan_ok=True)
    assert history.markdown(runs).splitlines()[4].endswith(": fails |")
    pytest.importorskip("matplotlib")
    (figure := history.picture(runs)).savefig(tmp_path / "history.png")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["geometric mean", "_$\\a$"]
