#!/bin/sh
# Runs mpirun across two test hosts, as root: hosts.sh [mpirun's options] COMMAND...
#
# The first host has one rank and the second two. They are network namespaces that talk over TCP,
# with no way out. They share the file system, as a cluster's nodes do, but each has its own /dev/shm.
set -e
self=$(readlink -f "$0")
case $1 in
--within-namespaces)
  shift
  mount -t tmpfs none /run
  mount -t tmpfs none /dev/shm
  hostname near
  ip netns add far
  ip link add here type veth peer name there netns far
  ip address add 10.0.0.1/24 dev here
  ip -n far address add 10.0.0.2/24 dev there
  for link in lo here; do ip link set $link up; done
  for link in lo there; do ip -n far link set $link up; done
  export OMPI_MCA_btl=self,vader,tcp OMPI_MCA_oob_tcp_if_include=10.0.0.0/24
  exec mpirun --mca plm_rsh_agent "$self --on-host" --bind-to none -H 10.0.0.1:1,10.0.0.2:2 "$@"
  ;;
--on-host)
  shift 2
  exec ip netns exec far unshare --uts --ipc --mount sh -c "hostname far; mount -t tmpfs none /dev/shm; $*"
  ;;
*) exec unshare --net --mount --uts "$self" --within-namespaces "$@" ;;
esac
