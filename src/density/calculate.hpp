#pragma once

#include "density/expansion.hpp"
#include "density/inertia.hpp"

namespace starinv {

/// Everything after the analysis. The hints and the expansion pass from one SCF step to the next.
/// Collective over the world.
template <class T>
Density<T> calculate(Context<T>& context, Hints& kept_hints, std::unique_ptr<Expansion>& expansion);

}  // namespace starinv
