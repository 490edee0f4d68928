#!/bin/bash
# Runs a command beside a Slurm of one node, whose files lie in the working directory. Start it in
# new namespaces for the network, the host name and the processes: then nobody else can reach the
# daemons, which ask for no credentials, and they end with the command.
set -euo pipefail
(($$ == 1)) || { echo "error: this needs namespaces of its own" >&2 && exit 1; }
plugins=$(echo "$STARINV_UNPACKED"/usr/lib/*/slurm-wlm)
daemons=$STARINV_UNPACKED/usr/sbin
export PATH=$STARINV_UNPACKED/usr/bin:$PATH LD_LIBRARY_PATH=$plugins SLURM_CONF=$PWD/slurm.conf

hostname node
ip link set lo up
ip link add wire type veth peer name end # Open MPI wants more than the loopback.
ip address add 192.0.2.1/24 dev wire     # Set aside for documentation.
ip link set wire up
ip link set end up
echo CgroupPlugin=cgroup/v1 >cgroup.conf # The default would ask systemd for a group.
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=node(192.0.2.1)
AuthType=auth/none
CredType=cred/none
PluginDir=$plugins
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
$("$daemons/slurmd-wlm" -C | head -1) NodeAddr=192.0.2.1
PartitionName=all Nodes=node Default=YES State=UP
END
mkdir state spool
"$daemons/slurmctld-wlm" -D >slurmctld.log 2>&1 &
"$daemons/slurmd-wlm" -D -d "$daemons/slurmstepd-wlm" >slurmd.log 2>&1 &
until [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; do sleep 0.5; done
"$@"
