#!/usr/bin/env bash
# Starts a real one-node Slurm, runs a command (or a shell) in which sbatch, srun and the rest reach it, and
# stops it when that ends.
#
#   jobs/slurm/local_cluster.sh
#   jobs/slurm/local_cluster.sh sbatch --wait -n 4 jobs/slurm/estimate.sbatch Master.dss day.csv -o day.h5
#
# Debian's packages are unpacked into build/slurm, not installed, so the system gains no service. The cluster
# has namespaces of its own: its only network is a private loopback, and no process outlives it. Its
# configuration, key, state and logs are in a temporary folder, $MASE_CLUSTER.
#
# MASE_CLUSTER_CPUS  what the node claims to have (default 8)
# MASE_INSTALL       0 downloads nothing
#
# The exit status is the command's, or 77 where Slurm cannot run.
set -euo pipefail

script=$(realpath "${BASH_SOURCE[0]}")
unpacked=$(realpath -m "$(dirname "$script")/../../build/slurm")
packages=(munge slurmctld slurmd slurm-client slurm-wlm-basic-plugins)
namespaces=(unshare --net --uts --pid --mount-proc --kill-child)

cannot() {
  echo "Slurm cannot run here: $1" >&2
  exit 77
}

# Into the present folder: the packages, and whichever of their dependencies the system lacks.
download() {
  local missing
  mapfile -t missing < <(apt-get install --simulate --no-install-recommends "${packages[@]}" iproute2 |
    awk '$1 == "Inst" { print $2 }')
  printf '%s\n' "${packages[@]}" "${missing[@]}" | sort -u | xargs apt-get -qq -o APT::Sandbox::User=root download
}

unpack() {
  if [[ -d $unpacked ]]; then return; fi
  [[ ${MASE_INSTALL:-1} != 0 ]] || cannot "MASE_INSTALL=0 forbids the download of its packages"
  command -v apt-get >/dev/null || cannot "there is no apt-get to fetch Debian's packages"
  mkdir -p "$unpacked.$$"
  cd "$unpacked.$$"
  if ! download && ! { apt-get -qq update && download; }; then
    rm -rf "$unpacked.$$"
    cannot "its packages could not be downloaded"
  fi
  for archive in *.deb; do dpkg-deb --extract "$archive" .; done
  rm -- *.deb
  cd "$OLDPWD"
  mv -T "$unpacked.$$" "$unpacked"
}

# Debian 12 names the daemons slurmd-wlm and so on.
daemon() {
  compgen -G "$unpacked/usr/sbin/$1*" | head -n 1
}

configure() {
  cat >"$SLURM_CONF" <<END
ClusterName=mase
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
PluginDir=$plugins
AuthType=auth/munge
# A requeued job waits until its credential has expired.
AuthInfo=socket=$MASE_CLUSTER/munge.socket,cred_expire=5
StateSaveLocation=$MASE_CLUSTER/state
SlurmdSpoolDir=$MASE_CLUSTER/spool
SlurmctldPidFile=$MASE_CLUSTER/slurmctld.pid
SlurmdPidFile=$MASE_CLUSTER/slurmd.pid
TmpFS=$MASE_CLUSTER
MailProg=/bin/true
MpiDefault=pmix
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=${MASE_CLUSTER_CPUS:-8}
PartitionName=local Nodes=localhost Default=YES MaxTime=INFINITE State=UP
END
}

# Arguments: what is awaited, and a command that succeeds once it is there.
await() {
  local deadline=$((SECONDS + 60))
  until "${@:2}" 2>/dev/null; do
    if ((SECONDS > deadline)); then
      echo "$1 did not start" >&2
      tail -n 20 "$MASE_CLUSTER"/*.log >&2
      exit 1
    fi
    sleep 0.1
  done
}

node_is_idle() {
  [[ $(sinfo --noheader --format=%t) == idle ]]
}

start() {
  local libraries=("$unpacked"/usr/lib/*-linux-gnu*)
  plugins=${libraries[0]}/slurm-wlm
  export PATH=$unpacked/usr/bin:$PATH:/usr/sbin:$unpacked/bin SLURM_CONF=$MASE_CLUSTER/slurm.conf
  export LD_LIBRARY_PATH=$plugins:${libraries[0]}${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
  hostname localhost
  ip link set lo up
  # Slurm resolves names with AI_ADDRCONFIG, for which 127.0.0.1 alone does not count as having IPv4.
  ip address add 127.0.0.2/8 dev lo
  configure
  mkdir "$MASE_CLUSTER"/{state,spool}

  local munge=$MASE_CLUSTER/munge
  "$unpacked/usr/sbin/mungekey" --create --keyfile="$munge.key"
  "$unpacked/usr/sbin/munged" --foreground --key-file="$munge.key" --socket="$munge.socket" \
    --pid-file="$munge.pid" --seed-file="$munge.seed" &>"$munge.log" &
  await munged test -S "$munge.socket"
  "$(daemon slurmctld)" -D &>"$MASE_CLUSTER/slurmctld.log" &
  "$(daemon slurmd)" -D -d "$(daemon slurmstepd)" &>"$MASE_CLUSTER/slurmd.log" &
  await Slurm node_is_idle
}

# The first process of the namespace: when it ends, the kernel ends the daemons and any job that is left.
if (($$ == 1)) && [[ -n ${MASE_CLUSTER:-} ]]; then
  start
  # shellcheck source=jobs/setup.sh
  source "$(dirname "$script")/../setup.sh"
  allow_local_mpirun
  # Open MPI passes the loopback over unless told, and would search for faster networks.
  export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_btl_tcp_if_include=lo OMPI_MCA_pml=ob1
  "${@:-bash}"
  exit
fi

((EUID == 0)) || cannot "slurmd needs root; use sudo"
"${namespaces[@]}" true || cannot "this machine or container does not allow new namespaces"
unpack
MASE_CLUSTER=$(mktemp -d /tmp/mase-slurm.XXXXXX)
export MASE_CLUSTER
chmod 755 "$MASE_CLUSTER"
trap 'rm -rf "$MASE_CLUSTER"' EXIT
setpriv --pdeathsig KILL "${namespaces[@]}" "$script" "$@"
