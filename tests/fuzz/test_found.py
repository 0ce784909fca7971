import random
from pathlib import Path

import pytest

from tests.io.samples import BLEND

from .harness import change_words, check


@pytest.mark.parametrize("path", sorted((Path(__file__).parent / "found").iterdir()), ids=lambda path: path.name)
def test_inputs_that_the_fuzzer_found(tmp_path, path):
    if path.suffix == ".lp":
        pytest.importorskip("highspy")
    check(path.read_bytes(), tmp_path / path.name)


def test_changed_words(tmp_path):
    rng = random.Random(0)
    for _ in range(500):
        check(change_words(BLEND.encode(), rng), tmp_path / "input.qps")
