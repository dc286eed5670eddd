#!/usr/bin/env bash
# Run a command beside a one-node Slurm that lives only as long as the command. Needs root on Debian or
# Ubuntu, and installs Slurm if it is absent.
set -euo pipefail

# Snakemake's job steps drop SLURM_CONF, so the configuration must lie at the usual place.
CONF=/etc/slurm/slurm.conf
MARK="# Written by floodjpm's Slurm test."

if [ "$(id -u)" != 0 ]; then
  echo "The Slurm test needs root. Run it in a container or on a machine that you can spare." >&2
  exit 2
fi
if { [ -e "$CONF" ] || [ -L "$CONF" ]; } && [ "$(head -n 1 "$CONF" 2>/dev/null)" != "$MARK" ]; then
  echo "$CONF is not this test's, so it is left alone. Run the test on a machine with no Slurm set up." >&2
  exit 2
fi
if [ ! -e "$CONF" ] && command -v sinfo >/dev/null; then
  echo "Slurm is installed here with no $CONF, perhaps as part of a cluster. It is left alone." >&2
  exit 2
fi

# With no file, Slurm's clients look for a cluster in the DNS; with a real one and no daemons, they wait.
# This one makes them stop at once. Snakemake calls them on every start, for local runs too.
park() { mkdir -p "$(dirname "$CONF")" && echo "$MARK" >"$CONF"; }

if [ -z "${FLOODJPM_SLURM_INSIDE:-}" ]; then
  park
  if ! command -v slurmctld >/dev/null || ! command -v munged >/dev/null || ! command -v ip >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends slurm-wlm munge iproute2 >/dev/null
  fi
  # Where it is allowed, use a network that has nothing but loopback.
  if unshare --net true 2>/dev/null; then
    FLOODJPM_SLURM_INSIDE=namespace exec unshare --net bash "$0" "$@"
  fi
else
  ip link set lo up
  ip address add 127.0.0.2/8 dev lo # the daemons cannot resolve names with 127.0.0.1 alone
fi

state=$(mktemp -d /tmp/floodjpm-slurm.XXXXXX)
chmod 755 "$state"
daemons=()
stop() {
  timeout 10 scancel --user=root 2>/dev/null || true
  for ((at = ${#daemons[@]} - 1; at >= 0; at--)); do
    kill "${daemons[at]}" 2>/dev/null || true
    wait "${daemons[at]}" 2>/dev/null || true
  done
  park
  rm -rf "$state"
}
trap stop EXIT

node=$(hostname -s)
mkdir "$state/saved" "$state/spool"
cat >"$CONF" <<END
$MARK
ClusterName=floodjpm
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/saved
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
AccountingStorageType=accounting_storage/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
ReturnToService=2
MinJobAge=3000
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000 TmpDisk=50000
PartitionName=test Nodes=$node Default=YES MaxTime=INFINITE State=UP
END

mungekey --create --keyfile="$state/munge.key"
munged --foreground --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
  --pid-file="$state/munge.pid" --seed-file="$state/munge.seed" >"$state/munged.log" 2>&1 &
daemons+=($!)
for _ in $(seq 50); do [ -S "$state/munge.socket" ] && break || sleep 0.2; done
slurmctld -D >"$state/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D >"$state/slurmd.log" 2>&1 &
daemons+=($!)

for _ in $(seq 30); do
  if [ "$(timeout 5 sinfo --noheader --format=%t 2>/dev/null)" = idle ]; then
    "$@"
    exit
  fi
  sleep 1
done
echo "Slurm did not come up:" >&2
tail -n 20 "$state"/*.log >&2
exit 1
