#pragma once

#include "density/expansion.hpp"
#include "density/inertia.hpp"

namespace starinv {

/// Everything after the analysis: one result for each of the `mus`. If the electrons are asked for,
/// there is one of those, which is not read. The hints and the expansion pass from one SCF step to
/// the next. Collective over the world.
template <class T>
std::vector<Density<T>> calculate(Context<T> context, std::span<const double> mus, Hints& hints,
                                  std::unique_ptr<Expansion>& expansion);

}  // namespace starinv
