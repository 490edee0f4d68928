#pragma once

#include <algorithm>
#include <vector>

#include "analysis/structure.hpp"

namespace starinv {

/// A value for each supernode, which the user gives once and which outlives changes of the
/// structure. A later supernode has the value of the highest original one among its columns: delays
/// move columns only up the tree, so that is the one that it stems from.
template <class Value>
class UsersChoice {
 public:
  /// The first call runs ask().
  template <class Ask>
  std::vector<Value> get(const Structure& structure, Ask ask) {
    if (original_of_.empty()) {
      values_ = ask();
      for (const Index j : structure.position) original_of_.push_back(structure.supernode_of[j]);
    }
    std::vector<Value> values;
    values.reserve(structure.supernodes());
    for (Index k = 0; k < structure.supernodes(); ++k) {
      Index highest = 0;
      for (Index j = structure.first[k]; j < structure.first[k + 1]; ++j)
        highest = std::max(highest, original_of_[structure.order[j]]);
      values.push_back(values_[highest]);
    }
    return values;
  }

 private:
  std::vector<Value> values_;
  std::vector<Index> original_of_;  ///< The first structure's supernode, by the user's column.
};

}  // namespace starinv
