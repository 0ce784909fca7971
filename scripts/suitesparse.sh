# shellcheck shell=sh
# Source this. It finds SuiteSparse, and tells scikit-sparse's build where that is.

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

if is_conda; then
    look_under "$CONDA_PREFIX"  # conda's compilers see no other
else
    if command -v brew >/dev/null; then look_under "$(brew --prefix)"; fi
    look_under /usr/local
    look_under /usr
fi
