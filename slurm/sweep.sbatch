#!/usr/bin/env bash
# One job for each run of a [sweep]:  sbatch --array=0-19 slurm/sweep.sbatch scenario.toml
# `absim check scenario.toml` counts the runs. Submitting again redoes only the unfinished ones.
#SBATCH --job-name=absim
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
set -euo pipefail

# If neither the user nor the site has said how srun connects the ranks, take the best that it offers.
if [[ -n ${SLURMD_NODENAME:-} && -z ${SLURM_MPI_TYPE:-} ]] &&
  [[ $(scontrol show config) =~ MpiDefault\ +=\ (none|\(null\)) ]]; then
  export SLURM_MPI_TYPE=pmi2
  [[ $(srun --mpi=list 2>&1) != *pmix* ]] || SLURM_MPI_TYPE=pmix
fi

srun --kill-on-bad-exit=0 "${ABSIM:-build/absim}" "$@" --task "$SLURM_ARRAY_TASK_ID" --resume
