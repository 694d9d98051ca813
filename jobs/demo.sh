#!/usr/bin/env bash
# Installs what is missing, builds mase, and estimates the synthetic town of inputs/examples on four ranks.
set -euo pipefail
MASE_PRESET=release
# shellcheck source=jobs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

set_up mase
allow_local_mpirun
cd "$MASE_ROOT"
mkdir -p build/demo

set -x
mpirun -n 4 build/mase estimate inputs/examples/town/Master.dss inputs/examples/town/measurements.csv \
  -o build/demo/town.h5
build/mase report build/demo/town.h5 -o build/demo/town.html
