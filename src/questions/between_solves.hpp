// Sandwiches and derivatives from refined solves. Both functions are collective.
#pragma once

#include "questions/questions.hpp"

namespace starinv {

template <class T>
std::vector<T> between_by_solves(const FactorState<T>& factor, Between kind, const MatrixView<T>& b,
                                 const PatternView& positions);

/// Measures values that came another way, and mends them or fails. Returns the error that is left.
template <class T>
double mend_between(const FactorState<T>& factor, Between kind, const MatrixView<T>& b,
                    const PatternView& positions, std::span<T> values);

}  // namespace starinv
