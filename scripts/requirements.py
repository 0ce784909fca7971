"""What sparseqp requires on this machine. Prints the lists that are named: build, run, or both.

scikit-sparse has no wheels, and its 0.5 compiles only against SuiteSparse 7.4 or later. No marker can tell pip so.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

PYPROJECT = tomllib.loads((Path(__file__).resolve().parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
OLDEST_FOR_05 = (7, 4)


def suitesparse_version():
    """That of the headers which scikit-sparse 0.5 would compile against, or None."""
    conda = os.environ.get("CONDA_PREFIX")
    folders = [os.environ.get("SUITESPARSE_INCLUDE_DIR"), conda and f"{conda}/include/suitesparse"]
    for folder in filter(None, [*folders, f"{sys.prefix}/include", "/usr/include/suitesparse"]):
        if (header := Path(folder, "SuiteSparse_config.h")).is_file():
            numbers = re.findall(rb"#define\s+SUITESPARSE_(?:MAIN|SUB)_VERSION\s+(\d+)", header.read_bytes())
            return tuple(map(int, numbers))
    return None


def has_working_05():
    """pip hides what is installed from a build, by variables that -E ignores."""
    command = [sys.executable, "-E", "-c", "from sksparse.cholmod import CholeskyFactor"]
    return subprocess.run(command, capture_output=True).returncode == 0


def to_run():
    requirements = PYPROJECT["tool"]["sparseqp"]["dependencies"]
    if (suitesparse_version() or OLDEST_FOR_05) >= OLDEST_FOR_05 or has_working_05():
        return requirements
    return [re.sub(r"^(scikit-sparse.*<).*", r"\g<1>0.5", requirement) for requirement in requirements]


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(*{"build": PYPROJECT["build-system"]["requires"], "run": to_run()}[name], sep="\n")
