#!/usr/bin/env bash
# What the batch scripts share. docs/guide/clusters.md lists the variables.
set -euo pipefail

: "${MASE:=$MASE_ROOT/build/mase}" "${MASE_LAUNCHER:=srun}" "${MASE_MOST_RESTARTS:=20}"
read -ra launcher <<<"$MASE_LAUNCHER"

refuse() {
  echo "$1" >&2
  exit 2
}

[[ -x $MASE ]] || refuse "$MASE is not a program: build mase first, or set MASE"

# An array's last task has the array's own SLURM_JOB_ID, which to scontrol means every task.
this_job() {
  if [[ -v SLURM_ARRAY_TASK_ID ]]; then echo "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"; else echo "$SLURM_JOB_ID"; fi
}

# Arguments: those of `mase estimate`. At Slurm's warning the run stops after its present snapshot and the job
# goes back into the queue, to resume from there.
estimate_until_done() {
  local warned=0 status run=
  # Slurm warns this shell alone. srun and mpirun both pass SIGUSR1 on to the ranks.
  trap 'echo "Warned of the time limit"; warned=1; kill -USR1 $run 2>/dev/null || true' USR1
  "${launcher[@]}" -n "${SLURM_NTASKS:-1}" "$MASE" estimate "$@" --resume &
  run=$!
  # A signal ends `wait` early, and the shell remembers the status for the next one.
  while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done
  wait "$run" && status=0 || status=$?

  # With 0, 2 and 3 the run has had its last word.
  if ((!warned || status == 0 || status == 2 || status == 3)); then return "$status"; fi
  if ((${SLURM_RESTART_COUNT:-0} >= MASE_MOST_RESTARTS)); then
    echo "Not requeued, after $MASE_MOST_RESTARTS restarts: submit it again to go on" >&2
  elif scontrol requeue "$(this_job)"; then
    return 0
  else
    echo "This cluster does not requeue: submit the job again to go on" >&2
  fi
  return "$status"
}

# 1, 2, 4, ... and last the job's number of tasks.
rank_counts() {
  local ranks most=${SLURM_NTASKS:-1}
  for ((ranks = 1; ranks < most; ranks *= 2)); do echo "$ranks"; done
  echo "$most"
}

# Arguments: results, a group and a column. Prints the column's values.
column_of() {
  "$MASE" export "$1" "$2" | awk -F, -v name="$3" '
    NR == 1 { for (k = 1; k <= NF; k++) if ($k == name) column = k; if (!column) exit 1; next }
    { print $column }'
}

start_table() {
  mkdir -p "$(dirname "$1")"
  echo "ranks,read,setup,solve,statistics,write,peak_memory,objective" >"$1"
}

# Arguments: the table, the ranks, and those of `mase estimate` but -o. Adds a row with the largest figures of
# any rank, and the sum of J over the snapshots.
time_estimate() {
  local table=$1 ranks=$2 results=${1%.csv}.h5 row=$2 name
  # Without --nodes, srun would spread a few ranks over the whole allocation.
  local nodes=$(((ranks * SLURM_JOB_NUM_NODES - 1) / ${SLURM_NTASKS:-1} + 1)) placement=()
  if [[ ${launcher[0]} == *srun ]]; then placement=(--nodes "$nodes"); fi
  "${launcher[@]}" "${placement[@]}" -n "$ranks" "$MASE" estimate "${@:3}" -o "$results"
  for name in read setup solve statistics write peak_memory; do
    row+=,$(column_of "$results" timings/ranks "$name" | sort -g | tail -n 1)
  done
  row+=,$(column_of "$results" snapshots objective | awk '{ sum += $1 } END { printf "%.12g", sum }')
  echo "$row" >>"$table"
  rm "$results"
}
