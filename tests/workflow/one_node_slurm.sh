#!/bin/bash
# one_node_slurm.sh FOLDER COMMAND...: run a command beside a SLURM of its own, as root.
# Start it under `unshare --net --mount`, so that neither the network nor /etc/slurm is the host's.
set -euo pipefail
state=$1
shift
if [ "$(readlink /proc/self/ns/mnt)" = "$(readlink /proc/$PPID/ns/mnt)" ]; then
    echo "start this under: unshare --net --mount" >&2
    exit 2
fi

ip link set lo up
ip address add 127.0.0.2/8 dev lo
mkdir -p "$state"/{etc,spool,state}
cat > "$state/etc/slurm.conf" <<CONFIG
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$state/state
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$state/jobs
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
AccountingStorageType=accounting_storage/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=debug Nodes=localhost Default=YES State=UP
CONFIG
mount --bind "$state/etc" /etc/slurm  # job steps look nowhere else

started=()
trap 'kill "${started[@]}" 2> /dev/null; wait' EXIT
trap 'exit 143' TERM
head -c 128 /dev/urandom > "$state/munge.key"
chmod 600 "$state/munge.key"
munged --foreground --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munge.pid" --seed-file "$state/munge.seed" 2> "$state/munge.log" &
started+=($!)
for _ in {1..50}; do [ -S "$state/munge.socket" ] && break || sleep 0.2; done
slurmctld -D 2> "$state/slurmctld.log" &
started+=($!)
slurmd -D -N localhost 2> "$state/slurmd.log" &
started+=($!)
for _ in {1..30}; do [ "$(sinfo --noheader --format %t)" = idle ] && break || sleep 1; done

"$@" &
started+=($!)
wait $!
