#!/usr/bin/env bash
# Installs the missing Debian packages and builds mase into build/. Other scripts source it for its steps.
#
#   jobs/setup.sh [TARGET...]
#
# MASE_JOBS     compilers and tests at a time (default 2)
# MASE_PRESET   release (default), debug or sanitizers
# MASE_INSTALL  0 installs nothing, as on a cluster that has its own modules
# MASE_WERROR   ON makes compiler warnings errors
# MASE_TESTS    ON or OFF, to build the tests or not (default: as last time, and ON at first)
set -euo pipefail

MASE_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
: "${MASE_JOBS:=2}" "${MASE_PRESET:=release}" "${MASE_INSTALL:=1}" "${MASE_WERROR:=OFF}"

# Arguments: files that list packages.
install_packages() {
  if [[ $MASE_INSTALL == 0 ]]; then return; fi
  if ! command -v apt-get >/dev/null; then
    echo "No apt-get here: taking the equivalents of the packages in $1 as installed." >&2
    return
  fi
  local package missing=() as_root=()
  while read -r package; do
    if ! dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed; then
      missing+=("$package")
    fi
  done < <(sed -e 's/#.*//' -e '/^\s*$/d' "$@")
  if ((${#missing[@]} == 0)); then return; fi

  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing, and there is no sudo. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}"
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300)
  "${apt[@]}" update || echo "Some package lists could not be refreshed; trying with those at hand." >&2
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null
}

# What a release needs beyond jobs/packages.txt, whose names serve Debian 12 and 13 and Ubuntu 24.04.
release_packages() {
  # The later two keep time zones such as Brazil/East in a package of their own.
  case $(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release 2>/dev/null) in
    trixie | noble) echo tzdata-legacy ;;
  esac
}

# Arguments: targets; none builds all.
set_up() (
  cd "$MASE_ROOT"
  install_packages jobs/packages.txt <(release_packages)
  cmake --preset "$MASE_PRESET" --log-level=WARNING -DMASE_WERROR="$MASE_WERROR" ${MASE_TESTS:+-DMASE_TESTS="$MASE_TESTS"}
  cmake --build --preset "$MASE_PRESET" --parallel "$MASE_JOBS" --target "${@:-all}"
)

# Lets Open MPI start as root, as in a container, and with more ranks than cores.
allow_local_mpirun() {
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
  export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none
  export OMPI_MCA_mpi_yield_when_idle=1
}

if [[ ${BASH_SOURCE[0]} == "$0" ]]; then set_up "$@"; fi
