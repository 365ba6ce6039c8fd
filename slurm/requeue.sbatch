#!/usr/bin/env bash
# A run longer than the queue allows:  sbatch --ntasks=64 slurm/requeue.sbatch scenario.toml
# Slurm signals the ranks ten minutes before the time limit. They write a checkpoint and exit with
# status 75, and the job goes back in the queue to resume from it.
#SBATCH --job-name=absim
#SBATCH --ntasks=2
#SBATCH --time=1-00:00:00
#SBATCH --signal=USR1@600
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

# The hourly checkpoints are for a node that fails without warning.
srun --mpi=pmix "${ABSIM:-build/absim}" --set checkpoint.minutes=60 "$@" --resume
status=$?
if ((status == 75)); then
  exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
