#!/usr/bin/env bash
# One rank for each core:  sbatch --nodes=4 slurm/cpu.sbatch scenario.toml
#SBATCH --job-name=absim
#SBATCH --nodes=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=01:00:00
set -euo pipefail

# If neither the user nor the site has said how srun connects the ranks, take the best that it offers.
if [[ -n ${SLURMD_NODENAME:-} && -z ${SLURM_MPI_TYPE:-} ]] &&
  [[ $(scontrol show config) =~ MpiDefault\ +=\ (none|\(null\)) ]]; then
  export SLURM_MPI_TYPE=pmi2
  [[ $(srun --mpi=list 2>&1) != *pmix* ]] || SLURM_MPI_TYPE=pmix
fi

# Slurm counts each hardware thread as a CPU, and a core gains nothing from a second rank.
threads=$(LC_ALL=C lscpu | sed -n 's/^ *Thread(s) per core: *//p')
if [[ -n ${SLURMD_NODENAME:-} && $(scontrol show node "$SLURMD_NODENAME") =~ ThreadsPerCore=([0-9]+) ]]; then
  threads=${BASH_REMATCH[1]}
fi
cores=$((SLURM_CPUS_ON_NODE / ${threads:-1}))
ranks=${SLURM_NTASKS_PER_NODE:-$((cores > 0 ? cores : 1))}

srun --ntasks-per-node="$ranks" --cpus-per-task=$((ranks < SLURM_CPUS_ON_NODE ? SLURM_CPUS_ON_NODE / ranks : 1)) \
  "${ABSIM:-build/absim}" "$@" --set dispatch.device=cpu
