#!/usr/bin/env bash
# Compiles the shipped scenarios for NVIDIA's, AMD's and Intel's GPUs, and runs them on Intel's FPGA
# emulator. No such hardware is needed. Arguments name scenarios; without any, all are checked.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

# shellcheck disable=SC2119 # the arguments are not CMake's
build
install_packages clang-19 libclc-19 rocm-device-libs intel-opencl-icd python3-venv
tools=$root/build/toolchains
if [[ ! -f $tools/complete ]]; then
  /usr/bin/python3 -m venv "$tools"
  "$tools/bin/pip" install -q intel-opencl-rt==2023.2.0 intel-cmplr-lib-rt==2023.2.0 \
    nvidia-cuda-nvcc-cu12==12.6.85
  touch "$tools/complete"
fi
/usr/bin/python3 "$root/scripts/check_toolchains.py" "$tools" "$@"
