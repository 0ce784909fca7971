#!/bin/sh
# Installs the system packages that sparseqp needs to build, if any are missing.
set -eu
python=${PYTHON:-python3}

explain() {
    cat >&2 <<TEXT
sparseqp needs a C compiler, Python 3.11 or later with its headers and venv, SuiteSparse with its headers, and OpenBLAS:
  Debian, Ubuntu   apt-get install build-essential python3-dev python3-venv libsuitesparse-dev libopenblas-dev
  Fedora           dnf install gcc python3-devel suitesparse-devel openblas-devel
  Arch             pacman -S base-devel python suitesparse blas-openblas
  macOS            brew install suite-sparse
  conda            conda install -c conda-forge suitesparse
Install them and run this again. If SuiteSparse is in an unusual place, set SUITESPARSE_INCLUDE_DIR and
SUITESPARSE_LIBRARY_DIR.
TEXT
    exit 1
}

has_cholmod() {
    for folder in "${SUITESPARSE_INCLUDE_DIR:-/usr/include}" /usr/include/suitesparse "${CONDA_PREFIX:-/usr/local}/include" \
        "${CONDA_PREFIX:-/usr/local}/include/suitesparse" /opt/homebrew/include/suitesparse; do
        [ -f "$folder/cholmod.h" ] && return 0
    done
    return 1
}

python_passes() { "$python" -c "$1" 2>/dev/null; }

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    if command -v cc >/dev/null && has_cholmod; then exit 0; fi
    echo "This script installs packages only with apt-get." >&2
    explain
fi

missing=
command -v cc >/dev/null || missing="$missing build-essential"
python_passes 'import os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' || missing="$missing python3-dev"
python_passes 'import ensurepip' || missing="$missing python3-venv"
for package in libsuitesparse-dev libopenblas-dev; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing="$missing $package"
done

if [ -n "$missing" ]; then
    as_root=
    if [ "$(id -u)" -ne 0 ]; then
        command -v sudo >/dev/null || { echo "Installing$missing needs root, and there is no sudo." >&2; explain; }
        as_root=sudo
    fi
    echo "Installing with ${as_root:+sudo }apt-get:$missing"
    $as_root apt-get update -qq
    # shellcheck disable=SC2086  # one word for each package
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing >/dev/null
fi

python_passes 'import sys; sys.exit(sys.version_info < (3, 11))' || {
    echo "$python is not Python 3.11 or later; name one that is, as in: make demo PYTHON=python3.12" >&2
    exit 1
}
