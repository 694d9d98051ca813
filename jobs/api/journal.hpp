#pragma once

#include <optional>

#include "results/provenance.hpp"
#include "support/bytes.hpp"
#include "support/raw_file.hpp"

namespace mase::api {

/// A side file of finished pieces of work, which a resumed run takes in the same order in place of doing them
/// again. Each entry has its size and its hash, so one that a killed run left incomplete is dropped.
class Journal {
 public:
  /// With `resume` it keeps an earlier run's entries, and refuses those of other inputs, options or releases.
  Journal(const std::filesystem::path& path, const Provenance& provenance, bool resume);

  [[nodiscard]] bool is_resumed() const { return is_resumed_; }

  /// The earlier run's next entry, until there is none.
  std::optional<Bytes> next();

  /// Drops the entries that next() has not given.
  void append(const Bytes& entry);

 private:
  RawFile writer_;
  RawFile reader_;
  std::uint64_t end_ = 0;
  bool is_resumed_ = false;
};

}  // namespace mase::api
