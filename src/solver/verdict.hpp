// How far an inverse can be trusted, and what follows from that. All is collective.
#pragma once

#include "solver/checked_inverse.hpp"
#include "solver/exact_columns.hpp"

namespace starinv {

/// Exact columns that are taken while the factor is still there, if its estimate raises doubts. A
/// result that they clear needs no second factor.
template <class T>
class EarlyProbes {
 public:
  std::shared_ptr<Plan> plan;
  std::optional<ExactColumns<T>> columns;

  /// `gauge` may be null.
  EarlyProbes(const FactorState<T>& factor, const Gauge* gauge, bool wanted);
};

/// Estimates the error of the entries, and measures and mends them if that does not clear them.
/// Fails if the rows of the positions that were asked for stay wrong, or any row if none were.
/// `factor` is the inverse's own, which may be consumed.
template <class T>
void judge(InverseState<T>& inverse, SharedFactor<T> factor, const EarlyProbes<T>& early,
           const InverseRequest& request, const Gauge* gauge);

}  // namespace starinv
