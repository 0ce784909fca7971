#!/bin/sh
# Builds the kernels under AddressSanitizer in a scratch copy, and runs their tests there. Needs GCC.
# Arguments go to pytest, in place of the usual folders.
set -eu
cd "$(dirname "$0")/.."
python=$("${PYTHON:-.venv/bin/python}" -c 'import sys; print(sys.executable)')
[ $# -gt 0 ] || set -- tests/active tests/base tests/checks tests/cones tests/io tests/kkt tests/linsolve tests/prepare
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -r scripts sparseqp tests pyproject.toml README.md LICENSE "$copy"
# So that a report names its lines. The flags of setup.py would override any in CFLAGS.
sed 's/"-g0"/"-O1", "-g1"/' setup.py >"$copy/setup.py"
cd "$copy"
find . -name '*.so' -delete
CC=gcc CFLAGS="-fsanitize=address -fno-omit-frame-pointer" LDFLAGS=-fsanitize=address "$python" setup.py -q build_ext --inplace
# Python's own allocations live until it exits, which is no leak of ours.
# A report ends the process, and would be lost if pytest were holding the descriptors.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" ASAN_OPTIONS=detect_leaks=0 \
    PYTHONMALLOC=malloc "$python" -m pytest -q --capture=sys "$@"
