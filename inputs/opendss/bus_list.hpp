#pragma once

#include <string_view>
#include <vector>

#include "opendss/part.hpp"
#include "support/names.hpp"

namespace mase::opendss {

/// Every bus that a script has named, whether or not an element still uses it.
class BusList {
 public:
  BusList();
  BusList(const BusList&) = delete;
  BusList& operator=(const BusList&) = delete;
  ~BusList() = default;

  /// Reads "name.1.2.3".
  Connection connect(std::string_view text);
  BusIndex find(std::string_view name) { return finder_.find(name); }
  BusIndex find_or_add(std::string_view name);

  /// The node of a conductor, counted from 0. Unless listed, phases take 1, 2, ... and others the earth, 0.
  [[nodiscard]] int node_number(Connection connection, int conductor, int phases) const;

  Names<BusIndex> names;

  struct Details {
    double x = kNaN;
    double y = kNaN;
    double base_volts = 0;  ///< From SetkVBase.
  };
  Table<BusIndex, Details> details;

 private:
  using ListIndex = Index<struct NodeListTag>;

  NameFinder<BusIndex> finder_{names};
  Names<ListIndex> list_texts_;
  NameFinder<ListIndex> list_finder_{list_texts_};
  std::vector<std::vector<int>> lists_;
};

}  // namespace mase::opendss
