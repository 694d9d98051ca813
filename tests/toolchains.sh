#!/usr/bin/env bash
# Builds mase with other toolchains than CI's, and runs the main job with each: it estimates the example town, proves
# the results whole, and compares their voltages with those of the usual build. It needs Debian.
#
#   tests/toolchains.sh [clang] [mpich] [aarch64]
#
# Each is a whole build, into build/toolchains/NAME. MPICH and the libraries for aarch64 are unpacked there too, not
# installed, so the system keeps its own MPI. MASE_CONFIGURE_ONLY=1 stops before the builds.
set -euo pipefail
MASE_PRESET=release
# shellcheck source=jobs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../jobs/setup.sh"
cd "$MASE_ROOT"
town=inputs/examples/town

# Arguments: Debian's name of an architecture, and a folder. Unpacks the libraries that mase needs there, with MPICH.
unpack_libraries() {
  if [[ -d $2/usr ]]; then return; fi
  local state=$2.apt archive link packages
  mkdir -p "$state"/{lists,archives}/partial "$state/root"
  : >"$state/status"
  local apt=(apt-get -qq -o "APT::Architecture=$1" -o "APT::Architectures=$1" -o APT::Sandbox::User=root
    -o "Dir::State=$state" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state")
  mapfile -t packages < <(grep '^lib\|^zlib' jobs/packages.txt | grep -v 'openmpi\|petsc\|matio\|gtest\|gmock')
  "${apt[@]}" update
  "${apt[@]}" install -y --download-only --no-install-recommends "${packages[@]}" libmpich-dev libhdf5-dev libc6-dev
  for archive in "$state"/archives/*.deb; do dpkg-deb --extract "$archive" "$state/root"; done
  # An absolute link would lead out of the folder.
  while read -r link; do
    ln -sfn "$2$(readlink "$link")" "$link"
  done < <(find "$state/root" -type l -lname '/*')
  mv "$state/root" "$2"
  rm -r "$state"
}

# Arguments: the folder of unpack_libraries, and the GNU name of its architecture. Sets `options` and `libraries`.
use_unpacked() {
  local own=$1/usr/lib/$2
  libraries=$own:$1/lib/$2
  export PKG_CONFIG_SYSROOT_DIR=$1 PKG_CONFIG_LIBDIR=$own/pkgconfig:$1/usr/share/pkgconfig
  # The wrappers of MPI and HDF5 know only their installed paths, so CMake is told where the files are.
  options=(-DCMAKE_SYSROOT="$1" -DCMAKE_FIND_ROOT_PATH_MODE_{INCLUDE,LIBRARY,PACKAGE}"=ONLY"
    -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER -DCMAKE_EXE_LINKER_FLAGS="-L$own -Wl,-rpath-link,$libraries"
    -DMASE_PETSC=OFF -DMASE_MATIO=OFF -DMPI_SKIP_COMPILER_WRAPPER=ON -DMPI_C_LIB_NAMES=mpich
    -DMPI_C_HEADER_DIR="$1/usr/include/$2/mpich" -DMPI_mpich_LIBRARY="$own/libmpich.so"
    -DHDF5_C_COMPILER_EXECUTABLE=/bin/false -DHDF5_C_INCLUDE_DIR="$1/usr/include/hdf5/serial"
    -DHDF5_hdf5_LIBRARY_RELEASE="$own/libhdf5_serial.so")
}

# Arguments: two results. The vector kernels round differently, so the last digits may differ.
compare_voltages() {
  /usr/bin/python3 - "$@" <<'END'
import sys

import h5py
import numpy as np

usual, other = (h5py.File(name)["nodes"] for name in sys.argv[1:])
np.testing.assert_allclose(other["v"][0] / usual["base"][:], usual["v"][0] / usual["base"][:], rtol=0, atol=1e-8)
END
}

try_toolchain() (
  local folder=$MASE_ROOT/build/toolchains/$1 options launcher libraries
  local root=$folder/libraries
  case $1 in
    clang)
      install_packages <(echo clang)
      options=(-DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++)
      launcher=(mpirun -n 2)
      ;;
    mpich)
      unpack_libraries "$(dpkg --print-architecture)" "$root"
      use_unpacked "$root" "$(gcc -print-multiarch)"
      launcher=(env LD_LIBRARY_PATH="$libraries" "$root/usr/bin/mpiexec.hydra" -n 2)
      ;;
    aarch64)
      install_packages <(printf '%s\n' g++-aarch64-linux-gnu qemu-user)
      unpack_libraries arm64 "$root"
      use_unpacked "$root" aarch64-linux-gnu
      options+=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc
        -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++)
      launcher=(qemu-aarch64 -L "$root" -E LD_LIBRARY_PATH="$libraries")
      ;;
    *)
      echo "$1 is no toolchain; choose from clang, mpich and aarch64" >&2
      exit 2
      ;;
  esac
  cmake -B "$folder" -G Ninja --log-level=WARNING -DMASE_TESTS=OFF "${options[@]}"
  if [[ ${MASE_CONFIGURE_ONLY:-0} == 1 ]]; then exit; fi
  cmake --build "$folder" --parallel "$MASE_JOBS" --target mase
  "${launcher[@]}" "$folder/mase" estimate $town/Master.dss $town/measurements.csv -o "$folder/town.h5"
  build/mase check "$folder/town.h5"
  compare_voltages build/demo/town.h5 "$folder/town.h5"
  echo "$1: passed"
)

if [[ ${MASE_CONFIGURE_ONLY:-0} != 1 ]]; then jobs/demo.sh; fi
allow_local_mpirun
if (($# == 0)); then set -- clang mpich aarch64; fi
for name in "$@"; do try_toolchain "$name"; done
