#pragma once

#include "state/factor.hpp"

namespace starinv {

enum class Way { cheapest, paths, solves };

/// See inverse_entries(). Collective.
template <class T>
std::vector<T> few_entries(const std::shared_ptr<FactorState<T>>& factor,
                           const PatternView& positions, KeepFactor keep, Way way = Way::cheapest);

}  // namespace starinv
