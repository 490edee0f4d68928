// What the subtrees' tasks have delayed, and how their factor gets into a plan that has room for
// it.
#pragma once

#include "analysis/delay.hpp"
#include "state/factor.hpp"

namespace starinv {

/// Of all ranks, on rank 0 and in the numbering of the whole. Collective.
std::vector<Delay> delays_of(std::span<const Refit> refits, const Plan& plan, const Comm& comm);

/// Rearranges the state's storage. Its plan is the old one with these delays. If that has the same
/// subtrees and tiles, this happens in place; others it may have only on one rank. Local.
template <class T>
void move_factor(FactorState<T>& state, const Plan& old, std::span<const Refit> refits);

}  // namespace starinv
