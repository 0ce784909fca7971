import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp._cli.sparsity import MOST_CELLS, density, draw
from tests.io.samples import blend


def test_sizes_ranges_and_prediction(run):
    code, out, err = run("info blend.qps --json --no-presolve --form augmented")
    facts, info = json.loads(out), sparseqp.Solver(blend(), presolve=False, form="augmented").info
    assert (code, err) == (0, "")
    assert (facts["variables"], facts["free_variables"], facts["two_sided_inequalities"]) == (3, 1, 1)
    assert (facts["nonzeros"], facts["ranges"]["P"]) == ({"P": 4, "A": 2, "G": 4}, [2, 10])
    assert (facts["prediction"]["form"], facts["prediction"]["factor_bytes"]) == ("augmented", info.factor_bytes)
    assert "2.0e+00 to 1.0e+01" in run("info blend.qps").out


@pytest.mark.parametrize(
    ("problem", "warning"),
    [
        (blend().replace(q=[1e-6, 1e6, 0]), "bad scaling: q spans 1e-06 to 1e+06"),
        (blend().replace(P=-np.eye(3)), "a solve would be refused"),
    ],
)
def test_warnings_leave_the_description_whole(run, problem, warning):
    sparseqp.write(problem, "a.npz")
    code, out, err = run("info a.npz")
    assert code == 0 and "range of G" in out and warning in err


@pytest.mark.parametrize("name", ["blend.qps", "unbounded.qps"])
def test_sparsity_picture(run, name):
    pytest.importorskip("matplotlib")
    assert run(f"info {name} --plot s.SVG").code == 0
    assert "<svg" in Path("s.SVG").read_text()


def test_a_large_matrix_is_drawn_on_a_small_grid():
    np.testing.assert_array_equal(density(sp.eye_array(10 * MOST_CELLS, format="csc")), np.eye(MOST_CELLS) / 10)


def test_cells_of_unequal_size_are_equally_full():
    np.testing.assert_array_equal(density(sp.csc_array(np.ones((3, MOST_CELLS + 7)))), np.ones((3, MOST_CELLS)))


def test_the_picture_is_darker_where_the_matrix_is_denser(run):
    image = pytest.importorskip("matplotlib.image")

    def shade(share):
        """Of the middle of the picture, from 0 for black to 1 for white."""
        A = sp.csc_array(np.random.default_rng(0).random((1500, 1500)) < share, dtype=float)
        draw(sparseqp.Problem(None, np.zeros(1500), A=A, b=0), "a.png")
        return image.imread("a.png")[150:250, 150:250, 0].mean()

    assert 0.0 == shade(1) < 0.2 < shade(0.09) < shade(0.01) < shade(0.001) < 1
