#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "starinv/matrix.hpp"

namespace starinv::cli {

/// The figures of a run, for programs. Keys keep the order in which they were first set.
class Report {
 public:
  /// A complex number becomes [re, im].
  using Value = std::variant<bool, Offset, double, Complex, std::string, std::vector<Offset>,
                             std::vector<double>>;

  /// A key like `seconds/read` nests, and one like `workers/0/rank` makes an array.
  void set(std::string key, Value value) { values_.emplace_back(std::move(key), std::move(value)); }

  std::string json() const;

 private:
  std::vector<std::pair<std::string, Value>> values_;
};

}  // namespace starinv::cli
