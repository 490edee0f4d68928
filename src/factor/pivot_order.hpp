#pragma once

#include "factor/pivoting.hpp"
#include "factor/scaling.hpp"
#include "state/factor.hpp"

namespace starinv {

/// Chooses the scaling and the plans of one matrix, from what the analysis has learnt and from the
/// delays that its attempts ask for. Its methods are collective.
template <class T>
class PivotOrder {
 public:
  /// Sets the state's scaling and first plan. For a strict try or a repeat the state has both
  /// already.
  PivotOrder(FactorState<T>& state, Purpose purpose, ScalingStart start);

  enum class Change {
    delayed,  ///< The state's plan is the one before, with these delays.
    matched,  ///< It has other rows on the diagonal, and the scaling has changed too.
  };
  /// Takes rank 0's.
  Change delay(std::span<const Delay> delays);

  /// A first attempt need not do better than the matrix from which its plan was learnt.
  double accepted_multiplier() const { return 1.25 * lesson_.multiplier; }

  /// False if the scaling has shown that it is not.
  bool may_be_definite() const { return may_be_definite_; }

  /// Leaves the last plan with the analysis, for the next matrix of this kind.
  void learn() const;

 private:
  auto kind() const { return std::tuple(scalars_of<T>, state_->input->symmetry, purpose_); }
  bool recall();
  bool match(double work_to_beat);

  FactorState<T>* state_;
  Purpose purpose_;
  Lesson lesson_;  ///< That it began with; without a plan if there was none.
  bool may_match_;
  bool may_be_definite_ = true;
  double first_flops_;
};

}  // namespace starinv
