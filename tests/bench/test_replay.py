"""The replay, on jobs whose best schedule is known; and that both reports run."""

import numpy as np
import pytest

from benchmarks import rates, replay
from benchmarks.replay import Job, replayed, span_of
from sparseqp import generators
from tests.base.test_graph import graph_of


@pytest.mark.parametrize(("cores", "span"), [(1, 9), (2, 5), (16, 5)])
def test_the_longest_chain_goes_first_and_bounds_the_span(cores, span):
    seconds = [2, 2, 1, 4]
    assert span_of(Job(0, 9, seconds, graph_of(seconds, (2, 3))), cores) == pytest.approx(span, abs=1e-3)


def test_what_lies_between_jobs_is_serial():
    jobs = [Job(1, 9, [1.0] * 8, None), Job(11, 13, [1, 1], graph_of([1, 1], (0, 1))), Job(20, 21, [1], None)]
    assert replayed(jobs, 0, 14, cores=4) == pytest.approx([4, 2, 2], abs=1e-3)


def test_a_recording_accounts_for_the_solve():
    jobs, parts = replay.recorded_solve(generators.cont3d(4000))
    (start, end), (first, last) = parts["whole solve"], parts["iteration"]
    assert start < first < last < end
    assert any(job.graph is not None for job in jobs)
    assert (np.diff([start, *(moment for job in jobs for moment in job[:2]), end]) >= 0).all()
    assert all(sum(job.seconds) <= job.end - job.start for job in jobs)


@pytest.mark.parametrize(("benchmark", "rows"), [(replay, 2), (rates, 1)])
def test_a_report_has_its_rows(monkeypatch, capsys, benchmark, rows):
    monkeypatch.setattr(rates, "SIDE", 100)
    monkeypatch.setattr(rates, "SECONDS", 0)
    monkeypatch.setattr("sys.argv", ["", "cont2d:400", "--check" if benchmark is replay else "--threads", "1"])
    benchmark.main()
    assert capsys.readouterr().out.count("| cont2d:400 |") == rows
