"""Each example checks its own answers, so it passes if it runs."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import sparseqp
from tests.support.optional import require

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))
PLOTS = {"efficient_frontier": ["frontier.png"]}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_runs(example, tmp_path):
    for package in ("matplotlib", "torch"):
        if package in example.read_text(encoding="utf-8"):
            require(package)
    environment = os.environ | {"PYTHONPATH": str(Path(sparseqp.__file__).parents[1])}
    done = subprocess.run([sys.executable, example], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout
    for name in PLOTS.get(example.stem, []):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
