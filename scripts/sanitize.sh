#!/usr/bin/env bash
# Builds absim with the address and undefined-behaviour sanitizers. Then runs the host code's tests,
# or with `fuzz [SECONDS]` fuzzes each parser. What the fuzzer finds goes to build/sanitized/found.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_test_packages
install_packages clang libclang-rt-dev
build_folder=$root/build/sanitized
build -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++ -DABSIM_SANITIZE=ON -DABSIM_TESTS=ON
cd "$build_folder"

if [[ ${1:-} != fuzz ]]; then
  ./unit_tests
  # MPI and PoCL keep memory to the end, and the sanitizer's own needs more address space than some tests allow.
  export ASAN_OPTIONS=detect_leaks=0 ABSIM=$build_folder/absim
  exec /usr/bin/python3 -m pytest -q -n "$(nproc)" "$root"/tests/system/test_{input,events,viewing,features,fast_paths,faults,conformance,traffic}.py \
    "$root"/tests/system/test_{order,feature_pairs,table_rules,rasters,identity}.py
fi

mkdir -p found scratch corpus/{model,table,graph,sumo}
cp "$root"/tests/{conformance,system}/*.abl corpus/model
for parser in table graph sumo; do cp "$root/tests/fuzz/$parser"/* "corpus/$parser"; done
# A model's constants may take seconds, and a valid header may ask for gigabytes.
printf '%s\n' model sumo table graph | TMPDIR=$PWD/scratch xargs -P "$(nproc)" -I {} \
  env ABSIM_PARSER={} ./fuzzer corpus/{} -artifact_prefix=found/{}- -max_total_time="${2:-600}" \
  -max_len=4096 -timeout=5 -fork=1 -ignore_timeouts=1 -ignore_ooms=1 -ignore_crashes=1 || true
! compgen -G 'found/*-crash-*'
