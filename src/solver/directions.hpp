// The columns of Q in D⁻¹ = Q J Qᴴ, by their signs J. Samples under constraints are built on them.
#pragma once

#include "state/factor.hpp"

namespace starinv {

/// A column of Q. It has one entry, or two in a pivot of order 2.
template <class T>
struct Direction {
  Index row;
  Index name;  ///< A row of the user's that no other direction has.
  T first;
  T second;
  double eigenvalue;  ///< Of D⁻¹.

  void add(T weight, Dense<T> x, Index column) const {
    x[row][column] += times(first, weight);
    if (second != T{}) x[row + 1][column] += times(second, weight);
  }
};

/// Of a rank's own pivots. Without constraints they are those of a diagonal, and not listed.
template <class T>
struct Directions {
  std::vector<Direction<T>> positive;
  std::vector<Direction<T>> negative;
  Index first_negative = 0;  ///< Among those of all ranks.
};

/// The positive ones are named after A's rows, and not after constraints. Collective.
template <class T>
Directions<T> directions_of(const FactorState<T>& factor);

/// C times the negative columns of H = L⁻ᴴ Q, on rank 0. Collective.
template <class T>
Matrix<T> images_of_negatives(const FactorState<T>& factor, const Directions<T>& directions);

}  // namespace starinv
