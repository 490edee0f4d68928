// The matrix B between two inverses of A. Both functions are collective.
#pragma once

#include "state/factor.hpp"

namespace starinv {

template <class T>
struct Middle {
  std::shared_ptr<Input<T>> input;  ///< In the column ranges of A.
  double unit;                      ///< A power of two by which the values were divided.
  double largest;                   ///< Of the scaled entries.
};

/// Its rows are scaled like A's, and its columns like A's `right` side.
template <class T>
Middle<T> scaled_middle(const FactorState<T>& factor, const MatrixView<T>& b, Order right);

/// One of A's scalings, on the lines of another matrix.
template <class T>
std::vector<double> on_lines_of(const Input<T>& other, const Input<T>& a,
                                std::span<const double> factors) {
  const Fetched<double> fetched = other.lines().fetch(a.own(factors), a.ranges);
  return {fetched.data(), fetched.data() + other.pattern().n};
}

}  // namespace starinv
