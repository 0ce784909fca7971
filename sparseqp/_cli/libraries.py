"""Show which CHOLMOD and BLAS are in use."""

from __future__ import annotations

import argparse
import platform

from sparseqp import __version__
from sparseqp._base.machine import usable_cores
from sparseqp._cli import console, exit_codes
from sparseqp._linsolve.cholmod.libraries import cholmod_version, tuned_blas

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
            "CHOLMOD": cholmod_version(),
            "BLAS": tuned_blas() or "reference or unknown",
            "threads": str(usable_cores()),
        }
    )
    warn_of_slow_blas()
    return exit_codes.SUCCESS


def warn_of_slow_blas() -> None:
    if tuned_blas() is None:
        console.warn(
            "SciPy seems to run on the reference BLAS, which makes large factorizations several times slower; "
            "install SciPy's own wheel, or OpenBLAS"
        )
