#!/usr/bin/env bash
# One rank for each core:  sbatch --nodes=4 slurm/cpu.sbatch scenario.toml
#SBATCH --job-name=absim
#SBATCH --nodes=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
set -euo pipefail

srun --mpi=pmix --ntasks-per-node="${SLURM_NTASKS_PER_NODE:-$SLURM_CPUS_ON_NODE}" \
  "${ABSIM:-build/absim}" "$@" --set dispatch.device=cpu
