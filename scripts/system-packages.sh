#!/bin/sh
# Installs what sparseqp needs to build, if any of it is missing, with conda, apt-get, dnf or Homebrew.
set -eu
python=${PYTHON:-python3}
# shellcheck source=scripts/suitesparse.sh
. "$(dirname "$0")/suitesparse.sh"

explain() {
    cat >&2 <<TEXT
$1
sparseqp needs C and C++ compilers, Python 3.11 or later with its headers and venv, and SuiteSparse with its headers:
  Debian, Ubuntu   apt-get install build-essential python3-dev python3-venv libsuitesparse-dev
  Fedora           dnf install gcc gcc-c++ python3-devel suitesparse-devel
  Arch             pacman -S base-devel python suitesparse
  macOS            xcode-select --install; brew install python suite-sparse
  conda            conda install -c conda-forge c-compiler cxx-compiler python suitesparse
Install them and run this again. If SuiteSparse is in an unusual place, set SUITESPARSE_INCLUDE_DIR and
SUITESPARSE_LIBRARY_DIR.
TEXT
    exit 1
}

has() { command -v "$1" >/dev/null; }
python_passes() { "$python" -c "$1" 2>/dev/null; }

# Given a system's packages for the compilers, Python's headers, venv and SuiteSparse, prints those that are missing.
missing_of() {
    { has "${CC:-cc}" && has "${CXX:-c++}"; } || printf ' %s' "$1"
    python_passes 'import os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' || printf ' %s' "$2"
    python_passes 'import ensurepip' || printf ' %s' "$3"
    [ -f "${SUITESPARSE_INCLUDE_DIR:-}/SuiteSparse_config.h" ] || printf ' %s' "$4"
}

as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    else
        has sudo || explain "Installing$missing needs root, and there is no sudo."
        sudo "$@"
    fi
}

with_conda() {
    # `conda` and `micromamba` are often shell functions, which name their programs in these variables.
    for program in "${CONDA_EXE:-conda}" "${MAMBA_EXE:-mamba}" micromamba; do
        if has "$program"; then
            "$program" install --yes --quiet --prefix "$CONDA_PREFIX" --channel conda-forge "$@"
            return
        fi
    done
    explain "A conda environment is active, but there is no conda, mamba or micromamba."
}

with_apt() {
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@" >/dev/null
}

with_dnf() { as_root dnf install -y -q "$@"; }
with_brew() { brew install "$@"; }
with_nothing() { explain "Missing:$missing. This script installs only with conda, apt-get, dnf or Homebrew."; }

if is_conda; then
    manager=conda missing=$(missing_of "c-compiler cxx-compiler" python python suitesparse)
elif has apt-get && has dpkg; then
    manager=apt missing=$(missing_of build-essential python3-dev python3-venv libsuitesparse-dev)
elif has dnf; then
    manager=dnf missing=$(missing_of "gcc gcc-c++" python3-devel python3 suitesparse-devel)
elif has brew; then
    manager=brew missing=$(missing_of gcc python python suite-sparse)
else
    manager=nothing missing=$(missing_of compilers Python.h venv SuiteSparse)
fi

if [ -n "$missing" ]; then
    [ $manager = nothing ] || echo "Installing with $manager:$missing"
    # shellcheck disable=SC2086  # one word for each package
    "with_$manager" $missing
fi

python_passes 'import sys; sys.exit(sys.version_info < (3, 11))' || {
    echo "$python is not Python 3.11 or later; name one that is, as in: make demo PYTHON=python3.12" >&2
    exit 1
}
