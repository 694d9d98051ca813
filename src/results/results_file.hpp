#pragma once

#include <filesystem>

#include "results/results_source.hpp"

namespace mase::inline results {

/// Reads a results file, complete or partial.
class ResultsFile final : public ResultsSource {
 public:
  explicit ResultsFile(const std::filesystem::path& path);
  ~ResultsFile() override;

  [[nodiscard]] bool has(const std::string& path) const override;
  [[nodiscard]] std::vector<std::string> groups() const override;
  [[nodiscard]] std::vector<StoredColumn> columns(const std::string& group) const override;
  [[nodiscard]] StoredColumn column(const std::string& path) const override;
  [[nodiscard]] StoredCells cells(const ColumnSpec& spec, Slice slice) const override;
  [[nodiscard]] std::vector<double> numbers(const std::string& path, Slice slice = {}) const override;
  [[nodiscard]] std::vector<Attribute> attributes(const std::string& group = "/") const override;

 private:
  template <class Read>
  auto guarded(const std::string& path, Read&& read) const;

  std::int64_t file_ = -1;
};

}  // namespace mase::inline results
