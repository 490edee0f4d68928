// The check of an inverse against its matrix. All functions are collective.
#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// Above this, a row error draws a warning.
inline constexpr double row_error_limit = 1e-8;

struct Errors {
  Check check;
  Index worst_row = 0;
};

template <class T>
Errors measure_errors(const InverseState<T>& state);

/// The row error that rounding the entries of an exact inverse could cause.
template <class T>
double rounding_error(const InverseState<T>& state);

/// Warns if the errors are poor, and fails if they are bad.
template <class T>
Check judge_errors(const InverseState<T>& state, const Errors& errors);

}  // namespace starinv
