#pragma once

#include "state/factor.hpp"

namespace starinv {

/// See Factorization::sample. Collective.
template <class T>
std::vector<T> sample(const FactorState<T>& factor, Index draws, std::uint64_t seed);

/// See Factorization::sample_from. Collective.
template <class T>
std::vector<T> sample_from(const FactorState<T>& factor, Index draws, std::span<const T> noise);

}  // namespace starinv
