#!/usr/bin/env bash
# Tries both ways to install mase: the Debian package of build/, and `cmake --install` from a clone of the last
# commit. Each must run the main job and serve a program of a user's, away from any source or build folder.
# It installs the package on this machine and removes it again, so it needs root or sudo.
set -euo pipefail
MASE_PRESET=release
# shellcheck source=jobs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../jobs/setup.sh"

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

fail() {
  echo "$1" >&2
  exit 1
}

# Argument: the prefix.
use_installation() (
  local prefix=$1 status=0
  local town=$prefix/share/mase/examples/town
  local inputs=("$town/Master.dss" "$town/measurements.csv")
  cd "$(mktemp -d -p "$scratch")"
  mpirun -n 4 "$prefix/bin/mase" estimate "${inputs[@]}" -o town.h5

  cmake -S "$prefix/share/mase/examples/library" -B . -G Ninja --log-level=WARNING -DCMAKE_PREFIX_PATH="$prefix"
  grep -q "^mase_DIR:PATH=$prefix/" CMakeCache.txt || fail "find_package found another mase than $prefix's"
  cmake --build .
  ./voltages "${inputs[@]}" >alone.tsv
  mpirun -n 3 ./voltages "${inputs[@]}" >ranks.tsv
  for printed in alone.tsv ranks.tsv; do
    /usr/bin/python3 "$MASE_ROOT/tests/package/compare.py" "$printed" town.h5 "$town/true_voltages.csv"
  done

  timeout 60 mpirun -n 2 ./voltages "$town/Master.dss" absent.csv 2>errors.txt || status=$?
  ((status == 2)) || fail "a missing file gave status $status"
  grep -q '^error: absent.csv' errors.txt || fail "a missing file was not named"
)

try_package() {
  set_up mase mase_library
  cpack --config "$MASE_ROOT/build/CPackConfig.cmake" -B "$scratch/package"
  local package=("$scratch"/package/mase_*.deb) needed contents
  for needed in openmpi-bin libopenmpi libpetsc libhdf5; do
    [[ $(dpkg-deb --field "${package[0]}" Depends) == *$needed* ]] || fail "the package does not need $needed"
  done
  contents=$(dpkg-deb --contents "${package[0]}")
  for needed in doc/mase/copyright doc/mase/docs/reference/library.md mase/jobs/slurm/estimate.sbatch; do
    [[ $contents == *./usr/share/$needed* ]] || fail "the package lacks $needed"
  done

  installed=1
  as_root dpkg --install "${package[0]}"
  use_installation /usr
  as_root dpkg --purge mase
  installed=0
  [[ ! -e /usr/bin/mase && ! -e /usr/share/mase ]] || fail "removing the package left files behind"
}

try_clone() {
  local clone=$scratch/clone
  git -c advice.detachedHead=false clone --quiet "file://$MASE_ROOT" "$clone"
  # With the same flags and relative paths as in build/, ccache has every object.
  MASE_WERROR=$MASE_WERROR "$clone/jobs/setup.sh" mase mase_library | tail -n 20
  cmake --install "$clone/build" --prefix "$scratch/first" >/dev/null
  rm -rf "$clone"
  mv "$scratch/first" "$scratch/moved"
  use_installation "$scratch/moved"
}

clean_up() {
  if ((installed)); then as_root dpkg --purge mase; fi
  rm -rf "$scratch"
}

if dpkg-query --status mase &>/dev/null || [[ -e /usr/bin/mase ]]; then
  fail "mase is installed here, and this test would replace it: remove it first"
fi
installed=0
scratch=$(realpath "$(mktemp -d)")
trap clean_up EXIT
allow_local_mpirun
try_package
try_clone
echo "Both installations work ($SECONDS s)"
