#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// The relative difference of the diagonals of A X and of B Z'. B is the input of `x`. Collective.
template <class T>
double sandwich_error(const InverseState<T>& z, const InverseState<T>& x);

/// Warns or fails, by that figure.
void judge_sandwich(double error, const AnalysisState& analysis);

}  // namespace starinv
