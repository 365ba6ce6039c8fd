#!/usr/bin/env bash
# Installs what is missing, builds absim, and measures it. Arguments name the benchmarks to run.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_packages golly sumo lammps metis python3-venv python3-igraph python3-h5py python3-numpy
# shellcheck disable=SC2119 # the arguments are not CMake's
build
exec /usr/bin/python3 "$root/benchmarks/main.py" "$@"
