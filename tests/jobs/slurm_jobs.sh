#!/usr/bin/env bash
# Submits every batch script to the local cluster, for slurm_test.cpp to judge what they leave in the folder.
#
#   jobs/slurm/local_cluster.sh tests/jobs/slurm_jobs.sh PROGRAM FOLDER
set -Eeuo pipefail
MASE_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
export MASE_ROOT MASE=$1
scripts=$MASE_ROOT/jobs/slurm
town=$MASE_ROOT/inputs/examples/town
cd "$2"
trap 'echo "Failed at line $LINENO" >&2; squeue >&2; tail -n 20 -- *.log >&2' ERR

# Arguments: the seconds between tries, and a command.
await() {
  until "${@:2}"; do
    ((SECONDS < 400)) || return
    sleep "$1"
  done
}

# Whether SIGUSR1, the tenth bit, is pending for a process.
is_warned() {
  (((16#$(awk '$1 == "ShdPnd:" { print $2 }' "/proc/$1/status") >> 9) & 1))
}

queue_is_empty() {
  [[ -z $(squeue --noheader) ]]
}

# Slurm looks at time limits every 30 s, so the ranks are held in mid-run until its warning has come.
outlast_the_warning() {
  local job rank ranks
  printf '#!/bin/sh\necho $$ >>%s.ranks\nexec %q "$@"\n' "$1" "$MASE" >"$1.sh"
  chmod +x "$1.sh"
  job=$(MASE=$PWD/$1.sh MASE_LAUNCHER=$1 sbatch --parsable -o "$1.log" -n 2 --time=1 --signal=B:USR1@60 \
    "$scripts/estimate.sbatch" "$town/Master.dss" series.csv --every 1s --max-age 1h -o "$1.h5")
  await 0.01 test -e "$1.h5.partial"
  mapfile -t ranks <"$1.ranks"
  kill -STOP "${ranks[@]}"
  for rank in "${ranks[@]}"; do await 0.2 is_warned "$rank"; done
  scontrol update JobId="$job" TimeLimit=10
  kill -CONT "${ranks[@]}"
}

outlast_the_warning srun &
srun_job=$!
outlast_the_warning mpirun &
mpirun_job=$!

others=()
sbatch --wait -o days-%a.log -n 2 --array=0-1 "$scripts/days.sbatch" "$town/Master.dss" days "day results" &
others+=($!)
sbatch --wait -o strong.log -n 3 "$scripts/strong_scaling.sbatch" strong.csv \
  "$town/Master.dss" "$town/measurements.csv" &
others+=($!)
MASE_LAUNCHER=mpirun sbatch --wait -o weak.log -n 2 "$scripts/weak_scaling.sbatch" weak.csv 0.01 &
others+=($!)
status=0
sbatch --wait -o missing.log "$scripts/estimate.sbatch" "$town/Master.dss" missing.csv -o missing.h5 || status=$?
echo "$status" >missing.status

for job in "$srun_job" "$mpirun_job" "${others[@]}"; do wait "$job"; done
await 0.2 queue_is_empty
