#!/usr/bin/env bash
# One rank for each GPU:  sbatch --nodes=4 slurm/gpu.sbatch scenario.toml
# Keep the two counts equal. Every rank sees all of its node's GPUs, and they take one each in turn.
#SBATCH --job-name=absim
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=2
#SBATCH --gres=gpu:2
#SBATCH --mem-per-cpu=16G
#SBATCH --time=01:00:00
set -euo pipefail

# If neither the user nor the site has said how srun connects the ranks, take the best that it offers.
if [[ -n ${SLURMD_NODENAME:-} && -z ${SLURM_MPI_TYPE:-} ]] &&
  [[ $(scontrol show config) =~ MpiDefault\ +=\ (none|\(null\)) ]]; then
  export SLURM_MPI_TYPE=pmi2
  [[ $(srun --mpi=list 2>&1) != *pmix* ]] || SLURM_MPI_TYPE=pmix
fi

device=dispatch.device=${ABSIM_DEVICE:-gpu}
srun "${ABSIM:-build/absim}" devices --set "$device"
srun "${ABSIM:-build/absim}" "$@" --set "$device"
