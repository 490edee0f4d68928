#pragma once

#include "state/inverse.hpp"

namespace starinv {

struct SandwichCheck {
  double error;         ///< The relative difference of the diagonals of A X and of B Z'.
  double cancellation;  ///< The most by which a row's terms of B Z' exceed those of A X.
  double least_row;     ///< The least sum of those of A X, in the scaled matrices.
};

/// B is the input of `x`. Collective.
template <class T>
SandwichCheck check_sandwich(const InverseState<T>& z, const InverseState<T>& x);

}  // namespace starinv
