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

# Argument: NAME. Writes NAME.sh, which runs the program and notes its process in NAME.ranks, or in NAME-TASK.ranks.
wrap_program() {
  # shellcheck disable=SC2016
  printf '#!/bin/sh\necho $$ >>%s${SLURM_ARRAY_TASK_ID:+-$SLURM_ARRAY_TASK_ID}.ranks\nexec %q "$@"\n' \
    "$1" "$MASE" >"$1.sh"
  chmod +x "$1.sh"
}

# Arguments: the results, the list of their ranks, and two commands. Holds the ranks in mid-run from before the first
# command until they have been warned and the second has run.
hold_until_warned() {
  local rank ranks
  await 0.01 test -e "$1.partial"
  mapfile -t ranks <"$2"
  kill -STOP "${ranks[@]}"
  eval "$3"
  for rank in "${ranks[@]}"; do await 0.2 is_warned "$rank"; done
  eval "$4"
  kill -CONT "${ranks[@]}"
}

# Slurm looks at time limits only every 30 s.
outlast_the_warning() {
  local job
  wrap_program "$1"
  job=$(MASE=$PWD/$1.sh MASE_LAUNCHER=$1 sbatch --parsable -o "$1.log" -n 2 --time=1 --signal=B:USR1@60 \
    "$scripts/estimate.sbatch" "$town/Master.dss" series.csv --every 1s --max-age 1h -o "$1.h5")
  hold_until_warned "$1.h5" "$1.ranks" : "scontrol update JobId=$job TimeLimit=10"
}

# The last task, whose job has the array's own number, is warned when the first has its results.
warn_an_arrays_last_task() {
  local job
  wrap_program array
  mkdir array
  cp "days/day 1.csv" array/first.csv
  cp series.csv array/last.csv
  job=$(MASE=$PWD/array.sh sbatch --parsable -o array-%a.log -n 2 --array=0-1 "$scripts/days.sbatch" \
    "$town/Master.dss" array . --every 1s --max-age 1h)
  hold_until_warned last.h5 array-1.ranks "await 0.2 test -e first.h5; scancel --batch --signal=USR1 ${job}_1" :
}

# script gives srun the terminal that --pty needs. Only the first task has it, and so gets what a user types.
work_in_a_shell_without_pmix() {
  printf '((SLURM_PROCID > 0)) || %q estimate %q %q -o shell.h5\n' \
    "$MASE" "$town/Master.dss" "$town/measurements.csv" >shell.sh
  script --quiet --return --command "srun --mpi=none -n 2 --pty bash shell.sh" shell.log </dev/null
}

outlast_the_warning srun &
srun_job=$!
outlast_the_warning mpirun &
mpirun_job=$!

others=()
warn_an_arrays_last_task &
others+=($!)
work_in_a_shell_without_pmix &
others+=($!)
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
