#pragma once

#include "factor/state.hpp"

namespace starinv {

/// Overwrites the factor with the selected inverse, by the engine that the options name.
/// Collective.
template <class T>
void invert(FactorState<T>& state);

/// Counts what the StarPU engine would submit. Collective.
Prediction predict(AnalysisState& analysis, const Scenario& scenario);

}  // namespace starinv
