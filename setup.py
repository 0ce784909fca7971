"""Builds the Cython kernels and compiles the hot path; all else is declared in pyproject.toml."""

import os
import runpy
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

# The modules that run at every step, or that small problems spend their time in.
COMPILED = [Path(line) for line in Path("scripts/compiled.txt").read_text().split()]

# No fused multiply-add, so that a kernel rounds as its NumPy version does on every processor.
FLAGS = [] if os.name == "nt" else ["-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
KERNEL = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True, "auto_pickle": False}
# Python's own rules hold, but that a power of floats is a float.
PYTHON = {
    "language_level": 3,
    "annotation_typing": False,
    "cpow": True,
    "binding": False,
    "auto_pickle": False,
    "nonecheck": True,
}


def extension(source: Path, root: Path, level: int) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(root / source)],
        include_dirs=[numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS and [f"-O{level}", *FLAGS],
    )


def write_declared(root: Path) -> None:
    """A copy of each compiled module beside its declarations. Files that are as they were keep their dates."""
    declarations = runpy.run_path("scripts/declarations.py")["Declarations"](Path("sparseqp"), COMPILED)
    for source in COMPILED:
        texts = {source: source.read_text("utf-8"), source.with_suffix(".pxd"): declarations.of(source)}
        for name, text in (texts | {folder / "__init__.py": "" for folder in source.parents[:-1]}).items():
            (path := root / name).parent.mkdir(parents=True, exist_ok=True)
            if not path.exists() or path.read_text("utf-8") != text:
                path.write_text(text, "utf-8")


write_declared(declared := Path("build/declared"))
kernels = [extension(source, Path(), 3) for source in sorted(Path("sparseqp").rglob("*.pyx"))]
modules = [extension(source, declared, 1) for source in COMPILED]  # they have no loops for the optimiser
setup(
    ext_modules=cythonize(kernels, build_dir="build/cython", compiler_directives=KERNEL)
    + cythonize(modules, include_path=[str(declared)], compiler_directives=PYTHON),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
