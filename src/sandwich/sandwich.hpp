#pragma once

#include "sandwich/check.hpp"

namespace starinv {

/// A factor that is kept beside its inverse, on one plan. Its methods are collective.
template <class T>
class Sandwicher {
 public:
  /// It inverts the factor, unless that has been done.
  explicit Sandwicher(SharedFactor<T> factor, std::shared_ptr<InverseState<T>> inverse = {});

  const FactorState<T>& factor() const { return *factor_; }
  const std::shared_ptr<InverseState<T>>& inverse() const { return inverse_; }

  /// Of Z B Z'. If B is symmetric or Hermitian, Z' is that reflection of Z. If it is general, A
  /// must be too, and Z' = Z. A second try may replace the factor, and improve the inverse.
  std::vector<T> entries(const MatrixView<T>& b, const PatternView& positions);

  double doubt = 0;  ///< entries() raises it to an estimate of their relative error.

 private:
  struct Attempt {
    std::vector<T> values;
    double error;
    double doubt;
  };

  Attempt attempt(const MatrixView<T>& b, const PatternView& positions) const;
  bool pivoting_could_help(double error) const;
  double doubt_after(const SandwichCheck& check, double size_of_b) const;
  void run(const Blocks<T>& x) const;

  std::shared_ptr<FactorState<T>> factor_;
  std::shared_ptr<InverseState<T>> inverse_;
  bool tried_again_ = false;
};

}  // namespace starinv
