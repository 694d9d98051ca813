#pragma once

namespace mase::inline results {

/// The name of the results file that this thread is reading inside HDF5, or null. HDF5 trusts a file's
/// metadata and can crash on damage there, so a handler of that signal may ask this.
const char* results_file_in_use();

}  // namespace mase::inline results
