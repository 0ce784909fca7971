"""Builds and tests a copy of the project at the version floors in pyproject.toml. Arguments go to pytest."""

import re
import shutil
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv-oldest"
# The kernels are built in a copy, so that the working tree keeps its own.
COPY = ENVIRONMENT / "project"
NOT_COPIED = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*.so", "build", "dist")
# CVXPY needs a newer NumPy and SciPy than we do, so it joins for a second round, of the tests that use it.
LATE_EXTRA, LATE_TESTS = "cvxpy", ["tests/interfaces", "tests/mumps", "tests/released"]
# These join that round where they can be installed. Elsewhere their tests skip.
OPTIONAL_EXTRAS = ("mpi", "torch")
# The one test that cannot skip without it.
ONLY_LATE = "tests/released/test_released.py::test_no_name_argument_or_flag_is_gone"


def pinned(requirement):
    """`scipy>=1.12,<2` as `scipy==1.12`. A requirement with no floor stays as it is."""
    return re.sub(r">=\s*([\w.]+)[^;]*", r"==\1", requirement)


def requirements_of(extra, extras):
    """Those of an extra, and of the other extras that it names."""
    for requirement in extras[extra]:
        if own := re.fullmatch(r"sparseqp\[(.*)\]", requirement):
            for other in own[1].split(","):
                yield from requirements_of(other.strip(), extras)
        else:
            yield requirement


def rounds(pyproject):
    """What to install for the build, for the tests, for the late tests, and for those if it can be."""
    extras = pyproject["project"]["optional-dependencies"]
    late = extras[LATE_EXTRA]
    early = [
        *pyproject["tool"]["sparseqp"]["dependencies"],
        *(r for r in requirements_of("test", extras) if r not in late),
    ]
    optional = [requirement for extra in OPTIONAL_EXTRAS for requirement in extras.get(extra, [])]
    return [list(map(pinned, group)) for group in (pyproject["build-system"]["requires"], early, late, optional)]


def python(*arguments, check=True):
    return subprocess.run([ENVIRONMENT / "bin/python", *arguments], cwd=COPY, check=check).returncode


def install(*requirements, check=True):
    print("installing", *requirements, flush=True)
    python("-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirements, check=check)


def main(pytest_arguments):
    build, early, late, optional = rounds(tomllib.loads((ROOT / "pyproject.toml").read_text()))
    venv.create(ENVIRONMENT, clear=True, with_pip=True, symlinks=True)
    shutil.copytree(ROOT, COPY, ignore=NOT_COPIED)
    install(*build)
    install("--no-build-isolation", "--no-deps", "--editable", ".")
    install(*early)
    early_code = python("-m", "pytest", "-q", "--deselect", ONLY_LATE, *pytest_arguments, check=False)
    install(*late)
    for requirement in optional:
        install(requirement, check=False)
    return python("-m", "pytest", "-q", *LATE_TESTS, check=False) or early_code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
