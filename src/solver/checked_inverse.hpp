#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// The one way from factors to their inverses: it inverts, checks, tries once more where stricter
/// pivoting could help, and then warns or fails. Collective.
template <class T>
std::vector<InverseState<T>> checked_inverses(const Batch<T>& factors, KeepFactor keep);

/// Fails if an inverse has overwritten the factor.
template <class T>
void require_factor(const FactorState<T>& factor);

}  // namespace starinv
