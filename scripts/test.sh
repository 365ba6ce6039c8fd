#!/usr/bin/env bash
# Installs what is missing, builds absim, and runs every test. Arguments go to pytest.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_test_packages
build -DABSIM_TESTS=ON -DABSIM_WERROR="${ABSIM_WERROR:-OFF}"
install_vtk

ctest --test-dir "$root/build" --output-on-failure -j "$(nproc)"
cd "$root"
# Debian's own Python is the one that sees Debian's packages.
/usr/bin/python3 -m pytest -q -n "$(nproc)" "$@"
