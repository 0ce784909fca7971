"""What `native.py` assumes of CHOLMOD, against the installed cholmod.h. A version that passes may join its list."""

import ctypes
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from sparseqp._linsolve.cholmod import native

FOLDERS = [
    os.environ.get("SUITESPARSE_INCLUDE_DIR"),
    f"{sys.base_prefix}/include/suitesparse",
    "/usr/include/suitesparse",
]
# Each returns an int, but `cholmod_postorder`, whose count was a long before SuiteSparse 6; ctypes reads the low half.
ARGUMENTS = {
    "cholmod_version": "int*",
    "cholmod_start": "cholmod_common*",
    "cholmod_finish": "cholmod_common*",
    "cholmod_amd": "cholmod_sparse*, int32_t*, size_t, int32_t*, cholmod_common*",
    "cholmod_analyze_ordering": f"cholmod_sparse*, int, int32_t*, int32_t*, size_t, {'int32_t*, ' * 5}cholmod_common*",
    "cholmod_postorder": "int32_t*, size_t, int32_t*, int32_t*, cholmod_common*",
}


def assumptions():
    yield f"sizeof(cholmod_common) <= {native.COMMON_BYTES}"
    yield f"sizeof(cholmod_sparse) == {ctypes.sizeof(native.Pattern)}"
    for name, kind in native.Pattern._fields_:
        yield f"offsetof(cholmod_sparse, {name}) == {getattr(native.Pattern, name).offset}"
        yield f"sizeof(((cholmod_sparse*)0)->{name}) == {ctypes.sizeof(kind)}"
    yield f"CHOLMOD_AMD == {native.CHOLMOD_AMD}"
    yield "CHOLMOD_INT == 0 && CHOLMOD_PATTERN == 0 && CHOLMOD_DOUBLE == 0"
    for name, arguments in ARGUMENTS.items():
        results = ("int", "long") if name == "cholmod_postorder" else ("int",)
        yield " || ".join(f"_Generic(&{name}, {result} (*)({arguments}): 1, default: 0)" for result in results)


def header_of_the_loaded_version():
    for header in (Path(folder, "cholmod.h") for folder in FOLDERS if folder):
        if header.is_file():
            text = "".join(file.read_text() for file in header.parent.glob("cholmod*.h"))
            numbers = (re.search(rf"#define CHOLMOD_{part}_VERSION +(\d+)", text)[1] for part in ("MAIN", "SUB"))
            if tuple(map(int, numbers)) == native.version()[:2]:
                return header
    return pytest.skip("no cholmod.h of the loaded version was found; set SUITESPARSE_INCLUDE_DIR")


def test_the_header_declares_what_is_assumed():
    lines = ["#include <stddef.h>", "#include <stdint.h>", f'#include "{header_of_the_loaded_version()}"']
    lines += [f'_Static_assert({assumption}, "{assumption}");' for assumption in assumptions()]
    command = [*os.environ.get("CC", "cc").split(), "-fsyntax-only", "-x", "c", "-"]
    compiled = subprocess.run(command, input="\n".join(lines), text=True, capture_output=True)
    assert compiled.returncode == 0, compiled.stderr


def test_no_other_function_is_called():
    assert set(re.findall(r"LIBRARY\.(\w+)", Path(native.__file__).read_text())) == set(ARGUMENTS)
