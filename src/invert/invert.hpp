#pragma once

#include "factor/state.hpp"

namespace starinv {

/// Overwrites the factor with the selected inverse, by the engine that the options name.
/// Collective.
template <class T>
void invert(FactorState<T>& state);

/// Counts what the StarPU engine would submit. Collective.
Prediction predict(AnalysisState& analysis, const Scenario& scenario);

/// Fails, before any is taken, unless the memory for factorizing and inverting such a matrix can be
/// had. Collective.
void require_predicted_memory(const AnalysisState& analysis, bool complex, Symmetry symmetry);

}  // namespace starinv
