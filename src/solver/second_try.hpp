#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// The inversion loses about the square of a multiplier, which matters where the inverse itself is
/// large. If that explains poor errors, or far exceeds what the condition costs, this factors with
/// strict pivoting and inverts again, and keeps the better result. Collective.
template <class T>
void improve_inverse(InverseState<T>& inverse);

}  // namespace starinv
