"""Show which CHOLMOD and BLAS are in use."""

from __future__ import annotations

import argparse
import platform

from sparseqp._cli import console, exit_codes
from sparseqp._factor.cholmod import LIBRARIES
from sparseqp._version import __version__

PACKAGES = {"NumPy": "numpy", "SciPy": "scipy", "scikit-sparse": "scikit-sparse"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(args: argparse.Namespace) -> int:
    from importlib.metadata import version

    console.show_table(
        {
            "sparseqp": __version__,
            "Python": platform.python_version(),
            **{label: version(package) for label, package in PACKAGES.items()},
            "CHOLMOD": f"{LIBRARIES.cholmod_version()} ({LIBRARIES.file_of('cholmod_start')})",
            "BLAS": f"{LIBRARIES.tuned_blas() or 'reference or unknown'} ({LIBRARIES.file_of('dgemm_')})",
        }
    )
    warn_of_slow_blas()
    return exit_codes.SUCCESS


def warn_of_slow_blas() -> None:
    if LIBRARIES.tuned_blas() is None:
        console.warn(
            "CHOLMOD seems to run on the reference BLAS, which makes large factorizations several times slower; "
            "install OpenBLAS (on Debian and Ubuntu: apt install libopenblas-dev)"
        )
