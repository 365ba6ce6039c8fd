#!/usr/bin/env bash
# Installs what is missing, builds absim, and runs it with the arguments given.
# With none, runs a shipped scenario on two ranks.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

# shellcheck disable=SC2119 # the arguments are absim's, not CMake's
build
if (($#)); then
  exec "$root/build/absim" "$@"
fi
exec mpirun --oversubscribe -np 2 "$root/build/absim" "$root/scenarios/boids/scenario.toml" -o boids.h5
