#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Only some rows of an inverse are known to be right.
struct Refusal {
  std::vector<char> good_rows;  ///< Marks own ones.
  double error;                 ///< That was measured in the others.
  std::string cause;
};

/// What a SelectedInverse holds.
template <class T>
struct detail::InverseState : Blocks<T> {
  Determinant determinant{};  ///< Of the factor that it came from, as is the next.
  FactorStatistics factor_statistics{};
  RunStatistics statistics{};
  Check check{};
  Array<double> row_errors{};  ///< Of the rows whose columns of A this rank has.
  double probe_error = 0;      ///< See Probes.
  /// If only a few entries are wanted: what is inverted, and which own rows can then be checked.
  std::optional<Paths> paths{};
  std::vector<char> checked_rows{};
  std::optional<Refusal> refusal{};
  SharedFactor<T> factor{};  ///< Only for the announced predictors that take solves.

  const Schedule& schedule() const { return paths ? paths->schedule : this->plan->schedule; }
  double flops() const {
    return this->input->sides() * (paths ? paths->flops : this->plan->totals.invert_flops);
  }
  bool is_checked(Index own_row) const {
    return checked_rows.empty() || checked_rows[own_row] != 0;
  }
};

using detail::InverseState;

}  // namespace starinv
