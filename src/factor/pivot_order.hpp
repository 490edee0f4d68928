#pragma once

#include "factor/pivoting.hpp"
#include "factor/scaling.hpp"
#include "state/factor.hpp"

namespace starinv {

/// How a factorization begins.
struct Start {
  ScalingStart scaling = ScalingStart::entries;
  bool may_split = false;  ///< A general matrix, into its block triangular form.
};

/// Chooses the scaling and the plans of one matrix, from what the analysis has learnt and from the
/// delays that its attempts ask for. Its methods are collective.
template <class T>
class PivotOrder {
 public:
  /// Sets the state's scaling and first plan. For a later factor of a matrix the state has both
  /// already. Until finish() its input may be only the diagonal blocks.
  PivotOrder(FactorState<T>& state, Purpose purpose, Start start);

  /// The work that delays may add before another order is worth a try.
  double budget() const;
  /// Takes that other order.
  void start_anew();

  /// Takes rank 0's. With a `coarse_share`, the new plan has so large subtrees.
  void delay(std::span<const Delay> delays, double coarse_share);
  /// Pivots that are chosen among all columns of a separator magnify errors far less.
  void join_separators();
  /// Whether the factor of a coarse plan can be moved to a usual one. That takes one rank, and
  /// room.
  bool can_leave_coarse() const;
  /// For delays that the subtrees have made, with their factor. `regroups` leaves a coarse plan.
  void settle(std::span<const Delay> delays, std::span<const Refit> refits, bool regroups);

  /// Leaves the last plan with the analysis, for the next matrix that is like this one.
  void finish();
  /// Gives the state its whole matrix back.
  void abandon() { state_->input = whole_; }

 private:
  auto kind() const { return std::tuple(Scalars{scalars_of<T>}, whole_->symmetry, purpose_); }
  bool may_dissect() const;
  enum class Need { if_one_sided, always };
  bool match(Need need);
  void take_basis(const Matching& matching);
  void recall();
  void pair();

  FactorState<T>* state_;
  std::shared_ptr<Input<T>> whole_;
  Purpose purpose_;
  bool may_match_ = false;
  bool may_split_ = false;
  std::vector<double> diagonal_;  ///< Scaled, on the lines. Empty unless many rows are weak.
  Lesson lesson_;                 ///< With the plan that it began with, if that was learnt.
  double first_work_ = 0;         ///< Of the order that it is on.
};

}  // namespace starinv
