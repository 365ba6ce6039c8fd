#!/usr/bin/env bash
# Runs a command beside a private one-node Slurm:  sudo slurm/local_cluster.sh sbatch --wait ...
# The cluster has its own namespaces, so it sees only loopback and ends with the command.
set -euo pipefail

if (($$ != 1)); then
  exec unshare --net --uts --pid --fork --kill-child --mount-proc "$0" "$@"
fi
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # the resolver wants to see an address besides 127.0.0.1

state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
mkdir "$state/controller" "$state/node"
export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket,cred_expire=5
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
SlurmctldLogFile=$state/controller.log
SlurmdLogFile=$state/node.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
KillOnBadExit=1
MailProg=/bin/true
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=65536
PartitionName=all Nodes=localhost Default=YES State=UP
CONF

(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
  --pid-file="$state/munge.pid" --log-file="$state/munge.log" --seed-file="$state/munge.seed"
slurmctld
slurmd -N localhost
for ((tries = 0; tries < 100; ++tries)); do
  if [[ $(sinfo --noheader --format=%T) == idle ]]; then
    "$@"
    exit
  fi
  sleep 0.2
done
cat "$state"/*.log >&2
exit 1
