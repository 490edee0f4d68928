// How a matrix gets into the storage of its factor.
#pragma once

#include "runtime/node/topology.hpp"
#include "state/factor.hpp"

namespace starinv {

/// Keeps the threads that first touch a large storage where its workers run.
template <class T>
Confinement confined_for(const Blocks<T>& state) {
  const bool large = state.plan->totals.factor_nnz >= cost::negligible_entries;
  return Confinement(large ? state.analysis->machine.settings.processors : Processors());
}

/// Gives the state a storage for its plan that holds the scaled matrix. Collective.
template <class T>
void load(FactorState<T>& state);

}  // namespace starinv
