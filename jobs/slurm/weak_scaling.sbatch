#!/usr/bin/env bash
# A synthetic city that grows with the ranks: SCALE times Londrina for each of 1, 2, 4, ... ranks, up to the
# job's tasks. One process prepares each city, and the prepared files stay beside the table for the next run.
#
#   sbatch -n 64 --exclusive jobs/slurm/weak_scaling.sbatch TABLE.csv SCALE [OPTION...]
#
#SBATCH --job-name=mase-weak
#SBATCH --time=2:00:00

# shellcheck source=jobs/slurm/common.sh
source "${MASE_ROOT:=$SLURM_SUBMIT_DIR}/jobs/slurm/common.sh" ||
  { echo "Submit this from the root of mase's checkout, or export MASE_ROOT" >&2; exit 2; }

(($# >= 2)) || refuse "usage: sbatch weak_scaling.sbatch TABLE.csv SCALE [OPTION...]"
start_table "$1"
for ranks in $(rank_counts); do
  scale=$(awk -v each="$2" -v ranks="$ranks" 'BEGIN { print each * ranks }')
  city=$(dirname "$1")/londrina-$scale
  if [[ ! -f $city.mase ]]; then
    "$MASE" generate --preset londrina --scale "$scale" -o "$city"
    "$MASE" simulate "$city/Master.dss" -o "$city"
    "$MASE" prepare "$city/Master.dss" "$city/measurements.csv" -o "$city.mase"
    rm -r "$city"
  fi
  time_estimate "$1" "$ranks" "$city.mase" "${@:3}"
done
cat "$1"
