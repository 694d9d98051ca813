#!/usr/bin/env bash
# One problem on 1, 2, 4, ... ranks, up to the job's tasks. It fails if the answer depends on their number.
#
#   sbatch -n 256 --exclusive jobs/slurm/strong_scaling.sbatch TABLE.csv NETWORK [READINGS...] [OPTION...]
#
#SBATCH --job-name=mase-strong
#SBATCH --time=0:30:00

# shellcheck source=jobs/slurm/common.sh
source "${MASE_ROOT:=$SLURM_SUBMIT_DIR}/jobs/slurm/common.sh" ||
  { echo "Submit this from the root of mase's checkout, or export MASE_ROOT" >&2; exit 2; }

(($# >= 2)) || refuse "usage: sbatch strong_scaling.sbatch TABLE.csv NETWORK [READINGS...] [OPTION...]"
start_table "$1"
for ranks in $(rank_counts); do time_estimate "$1" "$ranks" "${@:2}"; done
cat "$1"

if ! awk -F, 'NR == 2 { first = $NF } NR > 2 && ($NF - first) ^ 2 > (1e-9 * first) ^ 2 { exit 1 }' "$1"; then
  echo "The objective depends on the number of ranks" >&2
  exit 1
fi
