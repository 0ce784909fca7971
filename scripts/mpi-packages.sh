#!/bin/sh
# Installs MUMPS and Open MPI with apt-get if they are missing, and then the extra `mpi` for the Python that is given.
# Where it cannot, it says so, and the tests of the mumps kernel skip. With MPI_REQUIRED set, that is an error.
set -eu
python=$1 packages="libmumps-dev libopenmpi-dev openmpi-bin"

has_packages() {
    command -v mpiexec >/dev/null && echo '#include <dmumps_c.h>' | "${CC:-cc}" -E - >/dev/null 2>&1
}

as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

install_packages() {
    command -v apt-get >/dev/null || return
    echo "Installing with apt: $packages"
    # shellcheck disable=SC2086  # one word for each package
    as_root apt-get update -qq &&
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $packages >/dev/null
}

if { has_packages || install_packages; } &&
    "$python" -m pip install --quiet --disable-pip-version-check 'sparseqp[mpi]' &&
    "$python" -c 'from mumps import DMumpsContext'; then
    exit 0
fi
echo "The mumps kernel cannot be tested without MUMPS and MPI (on Debian: $packages); see docs/distributed.md." >&2
[ -z "${MPI_REQUIRED:-}" ]
