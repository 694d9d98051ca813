#!/usr/bin/env bash
# Builds mase, runs the benchmarks, and rewrites their tables in docs/validation/benchmarks.md.
#
#   jobs/benchmarks/run.sh                 all of them
#   jobs/benchmarks/run.sh peer scaling    those whose names contain one of these words
#
# Generated inputs and the Python packages stay in build/benchmarks, or in MASE_BENCHMARK_CACHE. Delete its
# inputs/ after a change to the generator or the simulator.
set -euo pipefail
MASE_PRESET=release
# shellcheck source=jobs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../setup.sh"

MASE_BENCHMARK_CACHE=$(realpath -m "${MASE_BENCHMARK_CACHE:-$MASE_ROOT/build/benchmarks}")
MASE_DATA=$(realpath -m "${MASE_DATA:-$MASE_ROOT/../shared}")
export MASE_BENCHMARK_CACHE MASE_DATA
here=$MASE_ROOT/jobs/benchmarks
venv=$MASE_BENCHMARK_CACHE/venv

set_up mase
if ! cmp -s "$here/requirements.txt" "$venv/requirements.txt"; then
  install_packages <(echo python3-venv)
  /usr/bin/python3 -m venv --clear "$venv"
  "$venv/bin/python" -m pip install --quiet -r "$here/requirements.txt"
  cp "$here/requirements.txt" "$venv/"
fi
# Only the benchmark dataframe needs the Python package, which takes a minute to install.
for word in "${@:-dataframe}"; do
  if [[ dataframe != *$word* ]]; then continue; fi
  install_packages "$MASE_ROOT/jobs/python/packages.txt"
  CMAKE_BUILD_PARALLEL_LEVEL=$MASE_JOBS "$venv/bin/python" -m pip install --quiet "$MASE_ROOT"
done

exec "$venv/bin/python" "$here/publish.py" "$@"
