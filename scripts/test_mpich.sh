#!/usr/bin/env bash
# Builds absim against MPICH, from which Intel's, Cray's and MVAPICH descend, and runs the tests of
# several ranks, sweeps and the C++ API there. Arguments go to pytest.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_test_packages
# Open MPI has the higher priority among Debian's alternatives, so it stays the default.
install_packages openmpi-bin libopenmpi-dev mpich libmpich-dev libhdf5-mpich-dev
build_folder=$root/build/mpich
build -DMPI_CXX_COMPILER=/usr/bin/mpicxx.mpich -DMPI_C_COMPILER=/usr/bin/mpicc.mpich \
  -DHDF5_C_COMPILER_EXECUTABLE=/usr/bin/h5pcc.mpich

cd "$root/tests/system"
export ABSIM=$build_folder/absim ABSIM_MPIRUN="mpirun.mpich -launcher fork -iface lo"
export UCX_TLS=self,sm
# MPICH's ranks spin while they wait, so the tests run one at a time. With more ranks than cores,
# each collective still takes some 30 ms.
export ABSIM_TIME_LIMIT=900
# The tests left out are about Open MPI's own launcher, or about the Debian package, which is built
# against it.
/usr/bin/python3 -m pytest -q test_cluster.py test_conformance.py test_events.py test_faults.py \
  test_interaction.py test_install.py -k 'not (network or slurm or package)' "$@"
