#pragma once

#include "density/expansion.hpp"
#include "density/inertia.hpp"

namespace starinv {

/// Runs rounds of poles from `start` until one gives the electrons, if those are asked for.
/// `expansion` is kept if it serves. Sets the statistics but those of
/// the analysis and the counts. Collective over the world.
template <class T>
Density<T> refine(const Context<T>& context, Interval spectrum, FoundMu start,
                  const Filling& filling, std::unique_ptr<Expansion>& expansion);

}  // namespace starinv
