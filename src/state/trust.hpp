// The rule that every result is held to: see docs/reference/accuracy.md.
#pragma once

#include <limits>

#include "kernels/stability.hpp"
#include "state/factor.hpp"

namespace starinv {

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// A relative error above this is worth mending, and a warning if it stays.
inline constexpr double notable_error = 1e-6;

/// What rounding a long row's sum leaves of a residual.
inline constexpr double good_backward_error = 1e-14;

/// Up to this order a result is mended whatever that costs.
inline constexpr Index always_mended = 20'000;

/// An estimate below this clears a result without measuring. Estimates have erred by a factor of 2
/// on the low side.
inline double clear_below(const Options& options) {
  return std::min(notable_error, options.check_limit / 100);
}

/// For the relative error of a determinant. The roundings of all pivots add up in it, so the limit
/// of a large matrix is one for each so many rows.
inline double determinant_limit(const Options& options, Index n) {
  return options.check_limit * std::max(1.0, 1.0 * n / always_mended);
}

/// By which large multipliers raise the factor's backward error.
inline double growth_of(const Determinant& determinant) {
  return std::max(1.0, std::sqrt(determinant.largest_multiplier / PivotPolicy{}.threshold));
}

/// A bound on the relative error of an unrefined solve. The factor is that of a matrix within a few
/// ε of A, and the condition carries that into the solution.
inline double doubt_of(const FactorStatistics& statistics, const Determinant& determinant) {
  return 10 * epsilon * statistics.condition_estimate * growth_of(determinant);
}

template <class T>
bool is_doubtful(const FactorState<T>& factor) {
  return doubt_of(factor.statistics, factor.determinant) > clear_below(factor.analysis->options());
}

/// Of so many checked solves.
template <class T>
double cost_of_solves(const Blocks<T>& factor, double sides) {
  const Totals& totals = factor.plan->totals;
  return cost::solves(sides, totals.n, static_cast<double>(totals.factor_nnz),
                      static_cast<double>(factor.analysis->statistics.nnz));
}

}  // namespace starinv
