#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// The relative error below which strict pivoting cannot bring a result, for this condition.
double least_error(double condition);

/// The inverse's matrix, factored again with strict pivoting. Null, after a note, if that costs too
/// much or if so many copies of the factor do not fit. Collective.
template <class T>
std::shared_ptr<FactorState<T>> strict_factor(const InverseState<T>& inverse, int copies);

/// The inversion loses about the square of a multiplier, which matters where the inverse itself is
/// large. If that explains poor errors, or far exceeds what the condition costs, this factors with
/// strict pivoting and inverts again, and keeps the better result. Collective.
template <class T>
void improve_inverse(InverseState<T>& inverse);

}  // namespace starinv
