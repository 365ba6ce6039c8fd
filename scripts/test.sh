#!/usr/bin/env bash
# Installs what is missing, builds absim, and runs every test. Arguments go to pytest.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_packages libgtest-dev libgmock-dev oclgrind golly sumo osmium-tool \
  slurmctld slurmd slurm-client slurm-wlm-basic-plugins munge libpmix-dev iproute2 \
  python3-h5py python3-numpy python3-pytest python3-pytest-xdist
build -DABSIM_TESTS=ON -DABSIM_WERROR="${ABSIM_WERROR:-OFF}"

ctest --test-dir "$root/build" --output-on-failure -j "$(nproc)"
cd "$root"
# Debian's own Python is the one that sees Debian's packages.
/usr/bin/python3 -m pytest -q -n "$(nproc)" "$@"
