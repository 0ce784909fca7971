"""Builds the Cython kernels, and chooses the scikit-sparse that compiles. All else is declared in pyproject.toml."""

import os
import runpy
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

# No fused multiply-add, so that a kernel rounds as its NumPy version does on every processor.
FLAGS = [] if os.name == "nt" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}

kernels = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS,
    )
    for source in sorted(Path("sparseqp").rglob("*.pyx"))
]

if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(
        install_requires=runpy.run_path("scripts/requirements.py")["to_run"](),
        ext_modules=cythonize(kernels, build_dir="build", nthreads=os.cpu_count() or 1, compiler_directives=DIRECTIVES),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
