#!/bin/sh
# Builds the kernels under AddressSanitizer in a scratch copy, and runs their tests there. Needs GCC.
set -eu
python=$(cd "$(dirname "${PYTHON:-.venv/bin/python}")" && pwd)/python
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -r sparseqp tests setup.py pyproject.toml README.md LICENSE "$copy"
cd "$copy"
find . -name '*.so' -delete
CFLAGS="-fsanitize=address -fno-omit-frame-pointer" LDFLAGS=-fsanitize=address "$python" setup.py -q build_ext --inplace
# Python's own allocations live until it exits, which is no leak of ours.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" ASAN_OPTIONS=detect_leaks=0 \
    PYTHONMALLOC=malloc "$python" -m pytest -q tests/factor tests/kernels tests/kkt
