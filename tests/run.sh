#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests. Arguments go to ctest:
#
#   tests/run.sh
#   tests/run.sh -R Reading
#   MASE_PRESET=sanitizers tests/run.sh
#
# Tests on public networks read them from MASE_DATA (default ../shared), and are skipped without it.
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../jobs/setup.sh"

MASE_DATA=$(realpath -m "${MASE_DATA:-$MASE_ROOT/../shared}")
export MASE_DATA

MASE_TESTS=ON set_up all
allow_local_mpirun
cd "$MASE_ROOT"
ctest --preset "$MASE_PRESET" --parallel "$MASE_JOBS" "$@"
