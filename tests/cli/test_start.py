"""What is loaded when, each in a new interpreter."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import sparseqp
from sparseqp._cli import exit_codes

# Presses Ctrl-C as a module begins to load, and like some compiled modules makes another error of it.
PRESS = """
import signal, sys

class Press:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("could not load") from None

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Press())
"""
SCRIPT = "from sparseqp._cli import main; raise SystemExit(main())"


@pytest.fixture
def python(tmp_path):
    def python(*arguments):
        env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tmp_path, Path(sparseqp.__file__).parents[1])))}
        done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, env=env, capture_output=True, text=True)
        return done.returncode, done.stdout, done.stderr

    return python


@pytest.mark.parametrize("module", ["numpy", "sksparse", "sparseqp._cli.solve"])
@pytest.mark.parametrize("start", [["-m", "sparseqp"], ["bin/sparseqp"]], ids=["module", "script"])
def test_ctrl_c_during_start_up_gives_one_line(python, tmp_path, start, module):
    (tmp_path / "sitecustomize.py").write_text(PRESS.format(module=module))
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/sparseqp").write_text(SCRIPT)
    assert python(*start, "--version") == (exit_codes.INTERRUPTED, "", "interrupted\n")


def test_a_program_pays_for_the_imports_before_its_first_solve(python):
    assert python("-c", "import sys, sparseqp; print('sksparse' in sys.modules)") == (0, "True\n", "")


@pytest.mark.parametrize(
    "use",
    [
        "from sparseqp import *; print(solve_qp([[1]], [1]).status == 'optimal')",
        "print({'solve', 'Problem', 'models'} <= set(dir(sparseqp)))",
        "print(sys.modules['sparseqp._certify'].Certification is sparseqp.Certification)",
        "print(not hasattr(sparseqp, 'absent') and not hasattr(sparseqp, '_absent'))",
    ],
)
def test_names_load_on_first_use_in_a_program_that_starts_like_the_command(python, tmp_path, use):
    (tmp_path / "app").mkdir()
    (tmp_path / "app/__init__.py").write_text(f"import sys, sparseqp; print('numpy' in sys.modules)\n{use}")
    (tmp_path / "app/__main__.py").touch()
    assert python("-m", "app") == (0, "False\nTrue\n", "")
