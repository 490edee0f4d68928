// The check of an inverse against its matrix. All functions are collective.
#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// Sets the state's row errors, and the figures of its check that follow from them.
template <class T>
void measure_errors(InverseState<T>& state);

/// The row error that rounding the entries of an exact inverse could cause.
template <class T>
double rounding_error(const InverseState<T>& state);

}  // namespace starinv
