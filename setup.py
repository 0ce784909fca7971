"""Builds the Cython kernels and compiles the hot path; all else is declared in pyproject.toml."""

import os
import runpy
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE, DECLARED = Path("sparseqp"), Path("build/declared")
KERNELS = sorted(PACKAGE.rglob("*.pyx"))
# The modules that run at every step, or that small problems spend their time in.
COMPILED = [Path(line) for line in Path("scripts/compiled.txt").read_text().split()]

# No fused multiply-add, so that a kernel rounds as its NumPy version does on every processor.
FLAGS = [] if os.name == "nt" else ["-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
FLAGS += ["-fno-plt"] * (sys.platform == "linux")  # one jump less in each call of the interpreter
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


def extension(source: Path, level: str) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(DECLARED / source)],
        include_dirs=[numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS and [f"-O{level}", *FLAGS],
    )


def write_declared() -> None:
    """A copy of each source beside its declarations. Files that are as they were keep their dates."""
    declarations = runpy.run_path("scripts/declarations.py")["Declarations"](PACKAGE, KERNELS, COMPILED)
    texts = {header: header.read_text("utf-8") for header in PACKAGE.rglob("*.pxd")}
    for source in KERNELS + COMPILED:
        declare = declarations.of_kernel if source in KERNELS else declarations.of_module
        texts[source], texts[source.with_suffix(".pxd")] = declare(source)
        texts |= {folder / "__init__.py": "" for folder in source.parents[:-1]}
    for name, text in texts.items():
        (path := DECLARED / name).parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


write_declared()
kernels = [extension(source, "3") for source in KERNELS]
# They have no loops to unroll. Built for size, they would make a call to count each reference.
modules = [extension(source, "2") for source in COMPILED]
setup(
    ext_modules=cythonize(kernels, include_path=[str(DECLARED)], compiler_directives=KERNEL)
    + cythonize(modules, include_path=[str(DECLARED)], compiler_directives=PYTHON),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
