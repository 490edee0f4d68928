// Further orders of an analysis, which values call for. The functions are collective.
#pragma once

#include "state/analysis.hpp"

namespace starinv {

/// One of the last few that the analysis has made, whose matching may differ in few rows, or null.
std::shared_ptr<Basis> known_basis(const AnalysisState& analysis, const Coverage& coverage);

/// That, or a new one. It has no plan if it was to be split, and that would leave too little out.
std::shared_ptr<Basis> basis_for(AnalysisState& analysis, Coverage coverage);

/// What holds all that the analysis was asked for, under this matching.
Coverage complete_coverage(const AnalysisState& analysis, Matching matching);

/// A plan that the analysis does not keep. It takes rank 0's `order` for the columns, or finds a
/// new one if that is empty.
std::shared_ptr<Plan> plan_in_order(AnalysisState& analysis, const Coverage& coverage,
                                    std::span<const Index> order);

bool is_tall(const Basis& basis);

/// Whether the order is ours to change, and is no dissection yet.
bool may_dissect(const AnalysisState& analysis, const Basis& basis);

/// A plan for the same positions, on which a delayed column has only a few levels to go.
std::shared_ptr<Plan> dissected_plan(AnalysisState& analysis, Basis& basis);

}  // namespace starinv
