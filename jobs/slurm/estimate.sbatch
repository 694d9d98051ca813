#!/usr/bin/env bash
# An estimate of any length: it stops at Slurm's warning, is requeued, and resumes. The arguments are those of
# `mase estimate`.
#
#   sbatch -n 64 jobs/slurm/estimate.sbatch month.mase -o month.h5
#
#SBATCH --job-name=mase
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# shellcheck source=jobs/slurm/common.sh
source "${MASE_ROOT:=$SLURM_SUBMIT_DIR}/jobs/slurm/common.sh" ||
  { echo "Submit this from the root of mase's checkout, or export MASE_ROOT" >&2; exit 2; }

estimate_until_done "$@"
