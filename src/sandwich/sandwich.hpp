#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// A copy of B in the column ranges of A, with no scaling yet. Collective.
template <class T, class U>
std::shared_ptr<Input<U>> take_middle(const FactorState<T>& factor, const MatrixView<U>& b);

/// A factor that is kept beside its inverse, on one plan. Its methods are collective.
template <class T>
class Sandwicher {
 public:
  /// It inverts the factor, unless that has been done.
  explicit Sandwicher(SharedFactor<T> factor, std::shared_ptr<InverseState<T>> inverse = {});

  const FactorState<T>& factor() const { return *factor_; }
  const std::shared_ptr<InverseState<T>>& inverse() const { return inverse_; }

  /// Of Z B Z'. If B is symmetric or Hermitian, Z' is that reflection of Z. If it is general, A
  /// must be too, and Z' = Z. A second try may replace the factor and the inverse.
  std::vector<T> entries(const MatrixView<T>& b, const PatternView& positions);

 private:
  struct Attempt {
    std::vector<T> values;
    double error;
  };

  Attempt attempt(const MatrixView<T>& b, const PatternView& positions) const;
  bool pivoting_could_help(double error) const;
  void run(const Blocks<T>& x) const;

  std::shared_ptr<FactorState<T>> factor_;
  std::shared_ptr<InverseState<T>> inverse_;
  bool tried_again_ = false;
};

}  // namespace starinv
