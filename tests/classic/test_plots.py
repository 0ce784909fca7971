import pytest

from sparseqp import InvalidProblem, solve
from sparseqp.classic import plot_convergence
from tests.classic.problems import planted

matplotlib = pytest.importorskip("matplotlib")


@pytest.fixture(scope="module")
def recorded():
    return solve(planted(0)[0], method="primal_dual", record=True)


def test_labels_are_drawn_as_they_are(recorded, tmp_path):
    labels = ["_first", r"from $5 to \no$"]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot_convergence(dict.fromkeys(labels, recorded), tmp_path / "plot.svg")
    text = (tmp_path / "plot.svg").read_text()
    assert all(label in text for label in labels)


def test_refusals_leave_no_file(recorded, tmp_path):
    with pytest.raises(InvalidProblem, match="record=True"):
        plot_convergence({"plain": solve(planted(0)[0])}, tmp_path / "plot.png")
    with pytest.raises(InvalidProblem, match="format"):
        plot_convergence({"run": recorded}, tmp_path / "plot.text")
    assert not list(tmp_path.iterdir())
