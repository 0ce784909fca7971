#!/bin/sh
# Builds wheels/: manylinux wheels of sparseqp and scikit-sparse for $PYTHON, with the libraries that they load inside.
set -eu
cd "$(dirname "$0")/.."
# shellcheck source=scripts/suitesparse.sh
. scripts/suitesparse.sh
[ "$(uname -s)" = Linux ] || { echo "These wheels are built with auditwheel, which needs Linux." >&2; exit 1; }

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"${PYTHON:-python3}" -m venv "$scratch/tools"
PATH=$scratch/tools/bin:$PATH
pip install --quiet auditwheel build patchelf

# Through an sdist, so that nothing of an earlier build gets in.
python -m build --outdir "$scratch/plain" . >"$scratch/log" 2>&1 || { cat "$scratch/log" >&2; exit 1; }
# A wheel in pip's cache may have been linked to another SuiteSparse.
pip wheel --quiet --no-deps --no-cache-dir --no-binary scikit-sparse --wheel-dir "$scratch/plain" \
    "$(python scripts/requirements.py run | grep scikit-sparse)"

for wheel in "$scratch"/plain/*.whl; do
    auditwheel repair --wheel-dir wheels "$wheel" >"$scratch/log" 2>&1 || { cat "$scratch/log" >&2; exit 1; }
done
python scripts/bundled_licences.py wheels
ls wheels/*.whl
