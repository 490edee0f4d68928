#pragma once

#include "extract/check.hpp"

namespace starinv {

/// The inversion loses about the square of a multiplier, which matters where the inverse itself is
/// large. If that explains poor errors, this factors with strict pivoting and inverts again, and
/// keeps the better result. Returns its errors. Collective.
template <class T>
Errors improve_inverse(InverseState<T>& inverse, const Errors& errors);

}  // namespace starinv
