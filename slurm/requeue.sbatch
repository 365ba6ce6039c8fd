#!/usr/bin/env bash
# A run longer than the queue allows:  sbatch --ntasks=64 slurm/requeue.sbatch scenario.toml
# Slurm signals the ranks ten minutes before the time limit. They write a checkpoint and exit with
# status 75, and the job goes back in the queue to resume from it.
#SBATCH --job-name=absim
#SBATCH --ntasks=2
#SBATCH --mem-per-cpu=2G
#SBATCH --time=1-00:00:00
#SBATCH --signal=USR1@600
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

# If neither the user nor the site has said how srun connects the ranks, take the best that it offers.
if [[ -n ${SLURMD_NODENAME:-} && -z ${SLURM_MPI_TYPE:-} ]] &&
  [[ $(scontrol show config) =~ MpiDefault\ +=\ (none|\(null\)) ]]; then
  export SLURM_MPI_TYPE=pmi2
  [[ $(srun --mpi=list 2>&1) != *pmix* ]] || SLURM_MPI_TYPE=pmix
fi

# The hourly checkpoints are for a node that fails without warning. Where Slurm is set to kill a
# job step once one rank exits with an error, status 75 would be lost.
srun --kill-on-bad-exit=0 "${ABSIM:-build/absim}" --set checkpoint.minutes=60 "$@" --resume
status=$?
if ((status == 75)); then
  exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
