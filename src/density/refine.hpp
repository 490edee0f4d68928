#pragma once

#include "density/expansion.hpp"
#include "density/inertia.hpp"

namespace starinv {

/// The best that the poles are asked for.
inline double least_tolerance(const DensityOptions& options) {
  return std::clamp(1e-12, 1e-4 * options.tolerance, options.tolerance);
}

/// Runs rounds of poles from `start` until one gives the electrons, if those are asked for.
/// Otherwise there may be distinct `shifts` of μ, in kT, for each of which one round gives a
/// result. `expansion` is kept if it serves. Sets the statistics but those of the analysis and the
/// counts. Collective over the world.
template <class T>
std::vector<Density<T>> refine(const Context<T>& context, Interval spectrum, FoundMu start,
                               const Filling& filling, std::unique_ptr<Expansion>& expansion,
                               std::span<const double> shifts = {});

}  // namespace starinv
