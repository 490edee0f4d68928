#pragma once

#include "factor/state.hpp"

namespace starinv {

/// Overwrites each factor with its selected inverse, by the engine that the options name. As StarPU
/// tasks they overlap, and the times and counts go to the first. Collective.
template <class T>
void invert(std::span<const std::shared_ptr<FactorState<T>>> batch);

/// The analysis's own plan, or one for the scenario's grid and threads. Collective.
std::shared_ptr<Plan> plan_for(AnalysisState& analysis, const Scenario& scenario);

/// Counts what the StarPU engine would submit. Collective.
Prediction predict(AnalysisState& analysis, const Scenario& scenario);

/// What this rank takes to factorize and invert such a matrix. Local.
Offset predicted_bytes(const AnalysisState& analysis, bool complex, Symmetry symmetry);

/// Fails, before any is taken, unless that memory can be had. Collective.
void require_predicted_memory(const AnalysisState& analysis, bool complex, Symmetry symmetry);

}  // namespace starinv
