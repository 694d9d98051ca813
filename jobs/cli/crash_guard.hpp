#pragma once

// The two kinds of crash that say nothing of mase's own work, and so get another exit status. Any other stays
// a crash.

namespace mase::cli {

/// From now on, a crash inside HDF5 while it reads a results file is reported as damage to that file, with
/// status 2. Call it after MPI has started, which installs its own handlers only where it finds none.
void guard_against_crashes();

/// The work is done and its outputs are final: a crash while the libraries shut down exits with this status.
void settle_exit_status(int status);

}  // namespace mase::cli
