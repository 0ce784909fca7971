"""The tutorial's code runs, prints what the page shows, draws its pictures, and is right."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from tests.support.checks import assert_optimal

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    folder = tmp_path_factory.mktemp("tutorial")
    yield folder, *runpy.run_path(str(ROOT / "scripts" / "tutorial.py"))["run"](folder)
    pyplot.close("all")


def test_it_prints_what_the_page_shows(tutorial):
    printed, shown = zip(*tutorial[2], strict=True)
    assert printed == shown and any(shown)


def test_each_picture_is_drawn_by_the_code(tutorial):
    shown = re.findall(r"\]\(images/(.+?)\)", (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"))
    assert sorted(shown) == sorted(path.name for path in tutorial[0].iterdir()) != []
    assert all((ROOT / "docs" / "images" / name).is_file() for name in shown)


def test_its_answers_are_right(tutorial):
    names = tutorial[1]
    assert_optimal(names["problem"], names["result"])
    assert_optimal(names["solver"].problem, names["plan"])
    assert np.abs(names["forces"]).max() <= 1 + 1e-7 and np.abs(np.array(names["states"])[:, 1]).max() <= 0.8 + 1e-7
    # At the optimum every asset that is held below its cap has the same marginal utility, and no other beats it.
    w, F, cap = names["weights"], names["F"], names["cap"]
    utility = names["mean"] - names["aversion"] * (F @ (F.T @ w) + names["specific"] * w)
    assert w.sum() == pytest.approx(1) and w.min() >= -1e-9 and w.max() <= cap + 1e-9
    assert utility[w < cap - 1e-7].max() <= utility[w > 1e-7].min() + 1e-5
