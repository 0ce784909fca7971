# shellcheck shell=sh disable=SC2034
# Source this. It finds SuiteSparse, tells scikit-sparse's build where that is, and sets SCIKIT_SPARSE to the
# requirement that compiles against it. SUITESPARSE_VERSION is empty if there is none.

# scikit-sparse 0.5 needs SuiteSparse 7.4.
NEEDED_MAJOR=7 NEEDED_MINOR=4

# An active conda environment counts only if the Python in use is its own.
is_conda() {
    [ -n "${CONDA_PREFIX:-}" ] && "${PYTHON:-python3}" -c '
import os, sys
sys.exit(not os.path.samefile(sys.base_prefix, os.environ["CONDA_PREFIX"]))' 2>/dev/null
}

look_under() {
    for folder in "$1/include/suitesparse" "$1/include"; do
        if [ -z "${SUITESPARSE_INCLUDE_DIR:-}" ] && [ -f "$folder/cholmod.h" ]; then
            export SUITESPARSE_INCLUDE_DIR="$folder"
            # The linker knows the system's own folder, whose name differs between distributions.
            [ "$1" = /usr ] || export SUITESPARSE_LIBRARY_DIR="${SUITESPARSE_LIBRARY_DIR:-$1/lib}"
        fi
    done
}

version_part() {
    awk -v name="SUITESPARSE_$1_VERSION" '$1 == "#define" && $2 == name { print $3 }' \
        "$SUITESPARSE_INCLUDE_DIR/SuiteSparse_config.h"
}

if is_conda; then
    look_under "$CONDA_PREFIX"  # conda's compilers see no other
else
    if command -v brew >/dev/null; then look_under "$(brew --prefix)"; fi
    look_under /usr/local
    look_under /usr
fi

SCIKIT_SPARSE=scikit-sparse SUITESPARSE_VERSION=
if [ -f "${SUITESPARSE_INCLUDE_DIR:-}/SuiteSparse_config.h" ]; then
    major=$(version_part MAIN) minor=$(version_part SUB)
    SUITESPARSE_VERSION=$major.$minor
    if [ "$major" -lt $NEEDED_MAJOR ] || { [ "$major" -eq $NEEDED_MAJOR ] && [ "$minor" -lt $NEEDED_MINOR ]; }; then
        SCIKIT_SPARSE='scikit-sparse<0.5'
    fi
fi
