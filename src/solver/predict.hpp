// What a run will take, with no numerics.
#pragma once

#include "state/analysis.hpp"

namespace starinv {

/// The analysis's whole plan, or one for the scenario's grid and threads. For rank 0.
std::shared_ptr<const Plan> plan_for(AnalysisState& analysis, const Scenario& scenario);

/// Counts what the StarPU engine would submit. Collective.
Prediction predict(AnalysisState& analysis, const Scenario& scenario);

/// How much more this rank takes to factorize and invert such a matrix. Local.
Offset predicted_bytes(AnalysisState& analysis, Scalars scalars, Symmetry symmetry);

/// Fails, before any is taken, unless that memory can be had. Collective.
void require_predicted_memory(AnalysisState& analysis, Scalars scalars, Symmetry symmetry,
                              int copies = 1);

}  // namespace starinv
