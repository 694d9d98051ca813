#pragma once

// What the environment says of how this process was started. None of it needs MPI.

namespace mase::inline coordination {

/// The rank that mpirun, or srun through a plug-in for MPI, has given this process; else 0.
int launched_rank();

/// Whether no launcher has made this process one of several ranks.
bool runs_alone();

}  // namespace mase::inline coordination
