# shellcheck shell=bash
# Sourced by the other scripts: installs what is missing, and builds build/absim.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

build_folder=$root/build

# Set ABSIM_NO_INSTALL to take whatever the machine or its modules provide.
install_packages() {
  local package missing=() as_root=()
  [[ -z ${ABSIM_NO_INSTALL:-} ]] || return 0
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu. Install the equivalents of: $*" >&2
    return
  fi
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  if ((EUID != 0)) && ! sudo -v 2>/dev/null; then
    echo "Cannot install without root; going on in the hope that modules provide: ${missing[*]}" >&2
    return
  fi
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# For the packages that not every distribution has. Their tests are skipped without them.
install_if_offered() {
  local package
  [[ -z ${ABSIM_NO_INSTALL:-} ]] && command -v apt-cache >/dev/null || return 0
  for package; do
    if [[ $(LC_ALL=C apt-cache policy "$package") == *'Candidate: '[0-9]* ]]; then
      install_packages "$package"
    else
      echo "This system does not offer $package, so the tests that need it will be skipped." >&2
    fi
  done
}

install_test_packages() {
  install_packages libgtest-dev libgmock-dev golly sumo sumo-tools osmium-tool dpkg-dev file \
    slurmctld slurmd slurm-client slurm-wlm-basic-plugins munge libpmix-dev iproute2 \
    python3-h5py python3-numpy python3-pandas python3-pytest python3-pytest-xdist \
    python3-networkx python3-igraph python3-scipy python3-venv \
    python3-dev pybind11-dev python3-mpi4py python3-rasterio python3-netcdf4 python3-matplotlib python3-pip
  # Debian 13 has no Oclgrind, and Ubuntu has Chromium only as a snap.
  install_if_offered oclgrind chromium
}

# Debian's VTK has no reader of XDMF, and it has no SALib. Without them, their tests are skipped.
install_from_pypi() {
  local folder=$root/build/$1
  shift
  [[ -z ${ABSIM_NO_INSTALL:-} && ! -d $folder ]] || return 0
  /usr/bin/python3 -m pip install -q --no-deps --root-user-action ignore --target "$folder" "$@" || rm -rf "$folder"
}

# Arguments go to CMake. Only errors and progress are shown, and on stderr.
build() {
  install_packages g++ cmake ninja-build ccache pkg-config \
    libopenmpi-dev openmpi-bin libhdf5-openmpi-dev hdf5-tools libmetis-dev \
    ocl-icd-opencl-dev opencl-clhpp-headers pocl-opencl-icd \
    libboost-program-options-dev libfmt-dev libtomlplusplus-dev zlib1g-dev libnlopt-dev \
    libpugixml-dev libgdal-dev nlohmann-json3-dev
  if (($#)) || [[ ! -f $build_folder/CMakeCache.txt ]]; then
    command -v ninja >/dev/null && export CMAKE_GENERATOR=Ninja
    cmake -S "$root" -B "$build_folder" "$@" >/dev/null
  fi
  cmake --build "$build_folder" -j "$(nproc)" >&2
}

# Open MPI refuses root, which is the only user of most containers.
if ((EUID == 0)); then
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi
