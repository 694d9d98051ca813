#!/usr/bin/env bash
# A job array with a task for each file of readings: task N estimates the Nth CSV file of DAYS, from 0 and in
# the order of their names, into RESULTS/NAME.h5. Submitted again, it does only what is unfinished.
#
#   sbatch -n 16 --array=0-30 jobs/slurm/days.sbatch NETWORK DAYS RESULTS [OPTION...]
#
#SBATCH --job-name=mase-days
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# shellcheck source=jobs/slurm/common.sh
source "${MASE_ROOT:=$SLURM_SUBMIT_DIR}/jobs/slurm/common.sh" ||
  { echo "Submit this from the root of mase's checkout, or export MASE_ROOT" >&2; exit 2; }

(($# >= 3)) || refuse "usage: sbatch --array=0-LAST days.sbatch NETWORK DAYS RESULTS [OPTION...]"
[[ -v SLURM_ARRAY_TASK_ID ]] || refuse "this is a job array: add --array=0-LAST to sbatch's options"
mapfile -d '' days < <(find -L "$2" -maxdepth 1 -type f -iname '*.csv' -print0 | LC_ALL=C sort -z)
((SLURM_ARRAY_TASK_ID < ${#days[@]})) || refuse "no day $SLURM_ARRAY_TASK_ID: $2 has ${#days[@]} CSV files"

day=${days[SLURM_ARRAY_TASK_ID]}
mkdir -p "$3"
estimate_until_done "$1" "$day" -o "${3%/}/$(basename "${day%.*}").h5" "${@:4}"
