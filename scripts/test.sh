#!/usr/bin/env bash
# Installs what is missing, builds absim, and runs every test. Arguments go to pytest.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_test_packages
build -DABSIM_TESTS=ON -DABSIM_PYTHON=ON -DPython_EXECUTABLE=/usr/bin/python3 -DABSIM_WERROR="${ABSIM_WERROR:-OFF}"
install_from_pypi vtk 'vtk>=9.3,<10'
install_from_pypi salib SALib==1.4.8 multiprocess dill

ctest --test-dir "$root/build" --output-on-failure -j "$(nproc)"
cd "$root"
# Debian's own Python is the one that sees Debian's packages.
/usr/bin/python3 -m pytest -q -n "$(nproc)" "$@"
