#!/usr/bin/env bash
# One rank for each GPU:  sbatch --nodes=4 slurm/gpu.sbatch scenario.toml
# Keep the two counts equal. Every rank sees all of its node's GPUs, and they take one each in turn.
#SBATCH --job-name=absim
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=2
#SBATCH --gres=gpu:2
#SBATCH --time=01:00:00
set -euo pipefail

device=dispatch.device=${ABSIM_DEVICE:-gpu}
srun --mpi=pmix "${ABSIM:-build/absim}" devices --set "$device"
srun --mpi=pmix "${ABSIM:-build/absim}" "$@" --set "$device"
