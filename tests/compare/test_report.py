import csv
import io

import pytest

from sparseqp._compare import plots, report
from sparseqp._compare.runs import Run

pytest.importorskip("piqp")

RUNS = [
    Run("=a|b", "", 10, "sparseqp", "pass", 0.09, objective=-2.0),
    Run("=a|b", "", 10, "piqp", "pass", 0.36),
    Run("svm:1000", "svm", 1000, "sparseqp", "pass", 0.39),
    Run("svm:1000", "svm", 1000, "piqp", "inaccurate", 0.001),
]


def test_the_table_gives_no_credit_to_a_wrong_answer():
    assert report.markdown(RUNS, time_limit=36.99).splitlines()[2:7] == [
        r"| =a\|b | 10 | **0.0900** | 0.360 |",
        "| svm:1000 | 1,000 | **0.390** | inaccurate |",
        "| **passed** |  | 2 of 2 | 1 of 2 |",
        "| **mean** |  | 0.190 | 3.69 |",  # √(0.1 · 0.4) − 0.01 and √(0.37 · 37) − 0.01
        "| **over sparseqp** |  | 1.00 | 4.00 |",
    ]


def test_a_name_is_no_formula_and_a_number_stays_a_number():
    first, second, *_ = csv.DictReader(io.StringIO(report.as_csv(RUNS)))
    assert (first["problem"], first["objective"], second["objective"]) == ("'=a|b", "-2.0", "")


def test_the_plots_show_only_passes():
    pytest.importorskip("matplotlib")
    ours, theirs = plots.profile(RUNS).axes[0].lines
    assert ours.get_xydata().tolist() == [[1, 0], [1, 0.5], [1, 1], [8, 1]]
    assert theirs.get_xydata().tolist() == [[1, 0], [4, 0.5], [8, 0.5]]
    assert [line.get_xydata().tolist() for line in plots.scaling(RUNS).axes[1].lines] == [[[1000, 0.39]], []]


@pytest.mark.parametrize("draw", [plots.profile, plots.scaling])
def test_plots_are_drawn_when_nothing_passed(draw, tmp_path):
    pytest.importorskip("matplotlib")
    plots.save(draw(RUNS[3:]), tmp_path / "plot.svg")
    assert "<svg" in (tmp_path / "plot.svg").read_text()
