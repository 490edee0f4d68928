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
};

using detail::InverseState;

}  // namespace starinv
