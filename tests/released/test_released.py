"""Programs written against a release keep working, and what it stored opens whole."""

import dataclasses
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sparseqp
from tests.io.samples import assert_same

from .record import RELEASES, problems
from .surface import surface

each_release = pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda path: path.name)
each_pickle = pytest.mark.parametrize("path", sorted(RELEASES.glob("*/*.pickle")), ids=lambda path: path.stem)


def load(release, name):
    return pickle.loads((release / f"{name}.pickle").read_bytes())


def read_whole(thing):
    """Reads every field that today's classes declare, which fails for one that was added without a default."""
    if dataclasses.is_dataclass(thing):
        return sum(read_whole(getattr(thing, field.name)) for field in dataclasses.fields(thing))
    return 1 + sum(map(read_whole, thing)) if isinstance(thing, tuple | list) else 1


@each_release
def test_no_name_argument_or_flag_is_gone(release):
    assert set((release / "surface.txt").read_text().splitlines()) - surface() == set()


@each_pickle
def test_a_pickle_has_every_field_and_pickles_again(path):
    thing = pickle.loads(path.read_bytes())
    assert read_whole(thing) == read_whole(pickle.loads(pickle.dumps(thing))) > 0
    assert repr(thing)


@pytest.mark.parametrize("name", ["certification", "gradients", "working_set"])
@each_release
def test_a_pickle_loads_before_anything_is_imported(release, name):
    program = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    content, root = (release / f"{name}.pickle").read_bytes(), Path(sparseqp.__file__).parents[1]
    run = subprocess.run([sys.executable, "-c", program], input=content, capture_output=True, cwd=root, check=True)
    assert run.stdout.decode().strip() == type(load(release, name)).__name__


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/*.npz")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_problems_are_unchanged_and_solve(path):
    name, x = path.stem, [1, 1, 1] if path.stem == "plain" else [0.5, 0.5, 0.5]
    for problem in load(path.parent, name), sparseqp.read(path):
        assert_same(problem, problems()[name])
        assert_same(problem.replace(name=problem.name), problem)
        np.testing.assert_allclose(sparseqp.solve(problem).x, x, atol=1e-6)


def test_stored_cones_and_two_sided_rows_can_be_used():
    conic, cones, result, two_sided = (
        load(RELEASES / "d57a270", name) for name in ("conic", "cones", "conic_result", "two_sided")
    )
    assert cones.names == ("norm",) and sparseqp.certify(conic.replace(cones=cones), result)
    np.testing.assert_allclose(sparseqp.solve(two_sided.replace(u=[0.25, 1])).x, [0.25, 0.75], atol=1e-7)


@each_release
def test_stored_results_and_settings_can_be_used(release):
    problem, result, settings = (load(release, name) for name in ("plain", "result", "settings"))
    assert result.status == "optimal" and len(result.history) == result.iterations
    assert sparseqp.certify(problem, result) and load(release, "certification")
    again = sparseqp.solve(problem, **dataclasses.asdict(settings) | {"warm_start": result})
    assert (again.status, again.info.form, again.objective) == ("optimal", "augmented", pytest.approx(1))


@each_release
def test_stored_answers_keep_their_content(release):
    explanation = load(release, "explanation")
    assert {limit.name for limit in explanation.conflict} >= {"cap", "=1+1"} and "cap" in str(explanation)
    np.testing.assert_allclose(load(release, "portfolio").weights, [0.75, 0.25], atol=1e-7)
    np.testing.assert_allclose(load(release, "least_squares").coefficients, [1, 2], atol=1e-7)
    np.testing.assert_allclose(load(release, "derivative").x, [1 / 3, 2 / 3, 1 / 3], atol=1e-7)
    assert list(load(release, "svm").predict([[3, 3], [-3, -3]])) == [1, -1]
