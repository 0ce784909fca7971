import pytest

from tests.mumps.scenes import SCENES, play
from tests.support import mpi

pytestmark = [mpi.needs_mumps, pytest.mark.parametrize("name", SCENES)]


@pytest.fixture(scope="module")
def on_two_ranks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenes")
    return folder, mpi.run("-m", "tests.mumps.scenes", folder)


def test_in_one_process(name, tmp_path):
    play(name, tmp_path)


def test_on_two_ranks(name, on_two_ranks):
    folder, done = on_two_ranks
    assert (folder / f"{name}.0").exists() and (folder / f"{name}.1").exists(), done.stderr
    assert done.returncode == 0, done.stderr
