#!/usr/bin/env bash
# One job for each run of a [sweep]:  sbatch --array=0-19 slurm/sweep.sbatch scenario.toml
# `absim check scenario.toml` counts the runs. Submitting again redoes only the unfinished ones.
#SBATCH --job-name=absim
#SBATCH --ntasks=1
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
set -euo pipefail

srun --mpi=pmix "${ABSIM:-build/absim}" "$@" --task "$SLURM_ARRAY_TASK_ID" --resume
