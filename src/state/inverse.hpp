#pragma once

#include "state/factor.hpp"

namespace starinv {

/// What a SelectedInverse holds.
template <class T>
struct detail::InverseState : Blocks<T> {
  Determinant determinant{};  ///< Of the factor that it came from, as is the next.
  FactorStatistics factor_statistics{};
  RunStatistics statistics{};
  Check check{};
  Array<double> row_errors{};  ///< Of all rows.

  bool all_rows_pass() const { return check.row_error <= this->analysis->options().check_limit; }
};

using detail::InverseState;

}  // namespace starinv
