#!/usr/bin/env bash
# Runs the formatters in check mode, the linters and the type checker. Needs a build with tests.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"
cd "$root"

install_packages clang-format clang-tidy shellcheck python3-venv python3-numpy
tools=build/python-tools
if [[ ! -x $tools/bin/ruff ]]; then
  /usr/bin/python3 -m venv --system-site-packages "$tools"
  "$tools/bin/pip" install -q ruff==0.8.4 mypy==1.14.0
fi

git ls-files '*.cpp' '*.h' | xargs clang-format --dry-run --Werror
git ls-files '*.sh' '*.sbatch' .ci/run | xargs shellcheck -x
"$tools/bin/ruff" format --check .
"$tools/bin/ruff" check .
"$tools/bin/mypy"
tidy() { clang-tidy --quiet "$@" 2> >(grep -v 'warnings\? generated' >&2); }
export -f tidy
git ls-files 'src/*.cpp' 'tests/unit/*.cpp' | xargs -P "$(nproc)" -n 1 bash -c 'tidy -p build "$@"' tidy
# The other programs are not part of this build.
read -ra mpi_flags <<<"$(mpicxx --showme:compile)"
tidy benchmarks/programs/*.cpp tests/{embedding,fuzz,system}/*.cpp -- -std=c++20 -Iinclude -Isrc -I. \
  "${mpi_flags[@]}" -DOMPI_SKIP_MPICXX -DDIMENSIONS=2 -DBOIDS=1
